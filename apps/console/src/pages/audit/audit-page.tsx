import './audit.css';
import type { ReactNode } from 'react';
import { changeParameters, useParameters } from '../../moment/address.js';
import { useSession } from '../../service/session.js';
import { Choice, chosen } from '../../ui/choice.js';
import { Page } from '../../ui/page.js';
import { Changes } from './changes.js';
import { type AuditView, Filters, useFilter } from './filters.js';
import { Trail } from './trail.js';
import { Verification } from './verification.js';

const FOR_ALL = { trail: 'Trail', changes: 'Difference' };
const FOR_OPERATORS = { ...FOR_ALL, verify: 'Verification' };

export function AuditPage(): ReactNode {
  const views = useSession().isOperator ? FOR_OPERATORS : FOR_ALL;
  const view = chosen<AuditView>(views, useParameters().view) ?? 'trail';
  const filter = useFilter();
  return (
    <Page
      title="Audit"
      summary="Every decision: when, at whose request, and why."
      actions={
        <Choice<AuditView>
          label="View"
          options={views}
          value={view}
          onChange={(to) => changeParameters({ view: to })}
        />
      }
    >
      <Filters view={view} />
      {view === 'trail' && <Trail filter={filter} />}
      {view === 'changes' && <Changes filter={filter} />}
      {view === 'verify' && <Verification key={filter.host} host={filter.host} />}
    </Page>
  );
}
