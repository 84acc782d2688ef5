import { Check, Copy } from 'lucide-react';
import { type ReactNode, useRef, useState } from 'react';
import { IconButton } from './icon-button.js';

export function CopyCommand({ command }: { readonly command: string }): ReactNode {
  const code = useRef<HTMLElement>(null);
  const [said, setSaid] = useState('');
  const copy = async (): Promise<void> => {
    if (code.current) getSelection()?.selectAllChildren(code.current);
    try {
      await navigator.clipboard.writeText(command);
      setSaid('Copied');
    } catch {
      // A page that is served over plain HTTP has no clipboard.
      setSaid('Selected, for you to copy');
    }
  };
  return (
    <div className="row command">
      <code ref={code}>{command}</code>
      <small role="status">{said}</small>
      <IconButton
        icon={said === 'Copied' ? Check : Copy}
        label="Copy the command"
        onClick={() => void copy()}
      />
    </div>
  );
}
