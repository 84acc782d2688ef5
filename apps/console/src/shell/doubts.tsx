import type { ReactNode } from 'react';
import { useDoubts } from '../service/doubts.js';
import { Notice } from '../ui/notice.js';

const MOST_SHOWN = 5;

/** Above every page, so that none can show a partial answer as a whole one. */
export function Doubts(): ReactNode {
  const doubts = useDoubts();
  if (doubts.length === 0) return null;
  return (
    <div className="doubts">
      <Notice tone="bad">
        <strong>This page is incomplete or in doubt.</strong>
        {doubts.slice(0, MOST_SHOWN).map((message) => (
          <p key={message}>{message}</p>
        ))}
        {doubts.length > MOST_SHOWN && <p>And {doubts.length - MOST_SHOWN} more.</p>}
      </Notice>
    </div>
  );
}
