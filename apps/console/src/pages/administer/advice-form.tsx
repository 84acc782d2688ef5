import type { ReactNode } from 'react';
import { RefusalError } from '@domainset/domain';
import { changeParameters, useParameters } from '../../moment/address.js';
import { useAnswer } from '../../service/answers.js';
import { Select } from '../../ui/field.js';
import { Loaded } from '../../ui/states.js';
import { Change } from './change.js';
import { HostField, type Subject } from './subject.js';
import { TASKS } from './tasks.js';
import type { Compose } from './use-change.js';

export function AdviceForm({ subject }: { readonly subject: Subject }): ReactNode {
  const { host } = subject;
  const { only } = useParameters();
  const query = useAnswer('advise', { host }, { enabled: host !== '', once: true });
  const suggestions = query.data?.suggestions.filter(({ kind }) => kind !== 'pool') ?? [];
  const compose: Compose = async (service) => {
    const { steps, revision, summary } = await service.ask('advise', { host, only });
    if (steps.length === 0)
      throw new RefusalError('ENOENT', `There is nothing to apply. ${summary}`);
    return { command: { type: 'Transact', host, steps }, expectedRevision: revision };
  };
  return (
    <Change verb={TASKS.advice.verb} inputs={[host, only]} compose={compose}>
      <div className="fields">
        <HostField {...subject} />
        <Select
          label="Suggestion"
          none="All"
          options={suggestions.map(({ id }) => id)}
          value={only}
          onChange={(id) => changeParameters({ only: id })}
        />
      </div>
      {host !== '' && (
        <Loaded query={query} label="Reading the recording">
          {() => (
            <ul className="effects">
              {suggestions
                .filter(({ id }) => id === (only ?? id))
                .map(({ id, text }) => (
                  <li key={id}>{text}</li>
                ))}
            </ul>
          )}
        </Loaded>
      )}
    </Change>
  );
}
