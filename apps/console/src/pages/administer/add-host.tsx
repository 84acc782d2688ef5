import type { ReactNode } from 'react';
import { Field, Labelled } from '../../ui/field.js';
import { Change } from './change.js';
import type { Compose } from './preview.js';
import { useValues } from './values.js';

const EXAMPLE = `available: 2 nodes (0-1)
node 0 cpus: 0 1 2 3
node 0 size: 64312 MB
…`;

export function AddHost(): ReactNode {
  const [values, bind] = useValues<'host' | 'text' | 'minFree'>();
  const { host = '', minFree } = values;
  const text = bind('text');
  const compose: Compose = async (service) => {
    const topology = await service.ask('topology', { text: text.value });
    const { pageSize, domains, fallback, warnings } = topology;
    const marked = domains.map((domain) => ({ ...domain, minFree: minFree ?? domain.minFree }));
    return {
      command: { type: 'RegisterHost', host, pageSize, domains: marked, fallback },
      warnings,
    };
  };
  return (
    <Change verb="Add the host" inputs={values} compose={compose}>
      <div className="fields">
        <Field label="Name" required {...bind('host')} />
        <Field
          label="Watermark"
          placeholder="none"
          hint="Of each domain, such as 2GiB."
          {...bind('minFree')}
        />
      </div>
      <Labelled
        label="Topology"
        hint="Paste the output of numactl -H, lstopo --of xml, virsh capabilities, numastat -m or FreeBSD's sysctl."
      >
        {(attributes) => (
          <textarea
            {...attributes}
            required
            rows={11}
            spellCheck={false}
            placeholder={EXAMPLE}
            value={text.value}
            onChange={(event) => text.onChange(event.target.value)}
          />
        )}
      </Labelled>
    </Change>
  );
}
