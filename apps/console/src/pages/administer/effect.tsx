import type { ReactNode } from 'react';
import { DomainRows } from '../../charts/domain-rows.js';
import { RevisionLink } from '../../ui/links.js';
import { Notice } from '../../ui/notice.js';
import { describeChange } from './describe-change.js';
import { hostAfter } from './host-after.js';
import type { Outcome } from './preview.js';

export function Effect(outcome: Outcome): ReactNode {
  const { command, result, before, warnings = [], isWritten } = outcome;
  if (result.unchanged)
    return <Notice>It is like that already. There is nothing to change.</Notice>;
  const after = hostAfter(outcome);
  const { facts, cautions } = describeChange(outcome, after);
  return (
    <>
      {isWritten ? (
        <Notice tone="good">
          <b>Done.</b> Written as <RevisionLink host={command.host} revision={result.revision} />.
        </Notice>
      ) : (
        <Notice>
          <b>Preview.</b> Nothing has been written.
        </Notice>
      )}
      <ul className="effects">
        {facts.map((fact) => (
          <li key={fact}>{fact}</li>
        ))}
      </ul>
      {[...warnings, ...cautions].map((text) => (
        <Notice key={text} tone="warn">
          {text}
        </Notice>
      ))}
      {before && (
        <figure className="stack tight">
          <figcaption className="field-label">Before</figcaption>
          <DomainRows host={before} />
        </figure>
      )}
      <figure className="stack tight">
        <figcaption className="field-label">After</figcaption>
        <DomainRows host={after} />
      </figure>
    </>
  );
}
