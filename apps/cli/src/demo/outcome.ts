import { shellWord } from '@domainset/domain';
import { occupancyTable } from '../render/hosts.js';
import { queueTable } from '../render/records.js';
import { paragraphs, style } from '../render/text.js';
import type { DemoOutcome } from './play.js';

const STORY = `Three days on five hosts. All of it is made up.
  db1   acme's first-touch database drained domain 0 and spilled onto the far socket.
  db2   Its replica interleaves, and sits evenly, but now uses more than it was granted.
  db3   At 03:12 a backup filled domain 0, and the kernel killed the database beside it,
        while domain 1 was half empty. On the next night, the guard rescued the same backup.
  hpc1  A render job is fixed to domain 2, and waits although the host has room.
  web1  search was narrowed to domain 0, which left half of its index stranded.`;

const THINGS_TO_TRY: Readonly<Record<string, string>> = {
  'explain --incident latest --kind oom-kill': 'why the database was killed',
  'explain --incident latest': 'why it lived through the next night',
  'advise db3': 'what would spare it the rescue',
  'occupancy --host db1 --at "30 hours ago"': 'before the trouble',
  'log --host db1 --type PolicyAssigned': 'who changed what, and why',
  'migrate web1 search --dry-run': 'bring the stranded pages home',
  'policy set hpc1 render prefer:2 --thread gpu-feeder': 'let the waiting job run',
};

export function describeOutcome(store: string, { hosts, queue }: DemoOutcome): string {
  const suggestions = Object.entries(THINGS_TO_TRY).map(
    ([call, purpose]) => `  domainset ${call}  ${style.dim(`# ${purpose}`)}`,
  );
  return paragraphs(
    STORY,
    occupancyTable(hosts),
    queueTable(queue),
    `Try next:\n  export DOMAINSET_STORE=${shellWord(store)}\n${suggestions.join('\n')}`,
  );
}
