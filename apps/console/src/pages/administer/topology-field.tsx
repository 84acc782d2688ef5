import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import type { Topology } from '@domainset/application';
import { useSession } from '../../service/session.js';
import { Labelled } from '../../ui/field.js';
import { inOwnWords } from '../../ui/labels.js';
import { Notice } from '../../ui/notice.js';

interface Props {
  readonly text: string;
  readonly onChange: (text: string) => void;
  readonly onRead: (topology: Topology) => void;
}

/** Has the service read a pasted description of a machine, to fill in the form's domains. */
export function TopologyField({ text, onChange, onRead }: Props): ReactNode {
  const { service } = useSession();
  const { mutate, reset, data, error } = useMutation({
    mutationFn: (pasted: string) => service.ask('topology', { text: pasted }),
  });
  const paste = (pasted: string): void => {
    onChange(pasted);
    if (pasted.trim() === '') reset();
    else mutate(pasted, { onSuccess: onRead });
  };
  return (
    <div className="stack tight wide">
      <Labelled
        label="Topology"
        hint="To fill in the domains, paste the output of numactl -H, lstopo --of xml, virsh capabilities, numastat -m or FreeBSD's sysctl."
      >
        {(attributes) => (
          <textarea
            {...attributes}
            rows={5}
            spellCheck={false}
            value={text}
            onChange={(event) => paste(event.target.value)}
          />
        )}
      </Labelled>
      {error && <Notice tone="bad">{inOwnWords(error.message)}</Notice>}
      {data?.warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          {warning}
        </Notice>
      ))}
    </div>
  );
}
