import type { ReactNode } from 'react';
import { INCIDENT_KINDS } from '@domainset/domain';
import { changeParameters, useParameters } from '../../moment/address.js';
import { useMoment } from '../../moment/moment.js';
import { useNames } from '../../service/names.js';
import { usePages } from '../../service/pages.js';
import { Select } from '../../ui/field.js';
import { IncidentList } from '../../ui/incidents.js';
import { NextPage } from '../../ui/next-page.js';
import { Page, Panel } from '../../ui/page.js';
import { Empty, Loaded } from '../../ui/states.js';

const PAGE_INCIDENTS = 50;

export function IncidentsPage(): ReactNode {
  const { at: to } = useMoment();
  const { hosts } = useNames();
  const { host, kind: named } = useParameters();
  const kind = INCIDENT_KINDS.find((each) => each === named);
  const query = usePages(['incident-list', host, kind, to], (ask, after) =>
    ask('incidents', { host, kind, to, after, limit: PAGE_INCIDENTS }),
  );
  const set = (name: string) => (value: string) => changeParameters({ [name]: value });
  return (
    <Page title="Incidents" summary="Kills, shortages, forecasts and rescues.">
      <search className="panel fields" aria-label="Filters">
        <Select label="Host" none="Any" options={hosts} value={host} onChange={set('host')} />
        <Select
          label="Kind"
          none="Any"
          options={INCIDENT_KINDS}
          value={kind}
          onChange={set('kind')}
        />
      </search>
      <Panel title="Newest first">
        <Loaded query={query}>
          {(incidents) =>
            incidents.length === 0 ? (
              <Empty title="No incident matches">They are noted on hosts that run the agent.</Empty>
            ) : (
              <IncidentList incidents={incidents} />
            )
          }
        </Loaded>
        <NextPage query={query} label="Show older incidents" />
      </Panel>
    </Page>
  );
}
