import { ChevronDown } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { LogEntry } from '@domainset/application';
import { usePages } from '../../service/pages.js';
import { ExplainLink, Sentence } from '../../ui/events.js';
import { RevisionLink } from '../../ui/links.js';
import { Panel } from '../../ui/page.js';
import { Empty, Loaded } from '../../ui/states.js';
import { Time } from '../../ui/time.js';
import { CsvButton } from './csv-button.js';
import type { Filter } from './filters.js';
import { NextPage } from '../../ui/next-page.js';

const PAGE_EVENTS = 50;

export function Trail({ filter }: { readonly filter: Filter }): ReactNode {
  const query = usePages(['trail', filter], (ask, after) =>
    ask('events', { ...filter, order: 'newest', limit: PAGE_EVENTS, after }),
  );
  return (
    <Panel title="Events, newest first" aside={<CsvButton filter={filter} />}>
      <Loaded query={query}>
        {(entries) =>
          entries.length === 0 ? (
            <Empty title="No event matches">Clear a filter, or widen the period.</Empty>
          ) : (
            <ol className="trail">
              {entries.map((entry) => (
                <Row key={entry.event.id} {...entry} />
              ))}
            </ol>
          )
        }
      </Loaded>
      <NextPage query={query} label="Show older events" />
    </Panel>
  );
}

function Row(entry: LogEntry): ReactNode {
  const { event } = entry;
  const [isOpen, setOpen] = useState(false);
  return (
    <li>
      <Time time={event.time} full />
      <span>
        <RevisionLink {...event} />
      </span>
      <Sentence {...entry} />
      <span title={event.actor}>{event.actor}</span>
      <div className="row actions">
        <ExplainLink {...entry} />
        <button className="row raw" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
          Raw <ChevronDown />
        </button>
      </div>
      {isOpen && <pre tabIndex={0}>{JSON.stringify(event, undefined, 2)}</pre>}
    </li>
  );
}
