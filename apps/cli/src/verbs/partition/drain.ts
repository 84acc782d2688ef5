import type { Drain } from '@domainset/application';
import { describePages } from '@domainset/client';
import { formatBytes } from '@domainset/domain';
import { EXIT, UsageError } from '../../exit.js';
import { atOption, type Verbs, writeVerb } from '../../options.js';
import { table } from '../../render/table.js';
import { paragraphs, plain, style } from '../../render/text.js';

const MOST_SHOWN = 20;

export const drainVerbs: Verbs = (parent, session) => {
  writeVerb(parent, 'drain', 'refuse new requests, so that the host can be emptied', [
    'host drain db1 --dry-run',
    'host drain db1 --reason "DIMM swap"',
  ])
    .argument('<host>')
    .optionsGroup('With --dry-run, which shows where everything on it would fit:')
    .option('--spread', 'fill the emptiest hosts first, not the fullest')
    .option('--all', `show every move, not ${MOST_SHOWN}`)
    .addOption(atOption())
    .action(async (host, { spread, all, ...options }) => {
      if (options.dryRun) {
        const at = await session.when(options.at);
        const drain = await session.ask('drain', { host, strategy: spread && 'spread', at });
        if (!drain.fits) session.status = EXIT.refused;
        return session.show(drain, () => renderDrain(drain, all ? Infinity : MOST_SHOWN), at);
      }
      if ((spread ?? all ?? options.at) !== undefined) {
        throw new UsageError('--spread, --all and --at go with --dry-run. A drain moves nothing.');
      }
      await session.write(
        { type: 'ConfigureHost', host, draining: true },
        options,
        () =>
          `${host} is draining: it takes no new requests until "domainset host resume ${host}". ` +
          'What it holds stays until it is freed.',
      );
    });

  writeVerb(parent, 'resume', 'take new requests again', ['host resume db1'])
    .argument('<host>')
    .action(async (host, options) => {
      const command = { type: 'ConfigureHost', host, draining: false } as const;
      await session.write(command, options, () => `${host} takes new requests again.`);
    });
};

function renderDrain({ findings, moves, stuck }: Drain, most: number): string {
  const hidden = Math.max(0, moves.length - most) + Math.max(0, stuck.length - most);
  return paragraphs(
    findings.join('\n'),
    stuck
      .slice(0, most)
      .map((load) => `${style.red(`${load.tenant}'s ${nameOf(load)}:`)} ${plain(load.message)}`)
      .join('\n'),
    table(moves.slice(0, most), [
      { title: 'tenant', cell: ({ tenant }) => tenant },
      { title: 'what', cell: nameOf },
      { title: 'size', cell: ({ bytes }) => formatBytes(bytes), right: true },
      { title: 'to', cell: ({ to }) => to },
      { title: 'placement', cell: ({ placement }) => describePages(placement, 1) },
    ]),
    hidden > 0 && style.dim(`… and ${hidden} more (--all shows them)`),
    style.dim('Dry run: nothing was written.'),
  );
}

function nameOf({
  workload,
  allocations,
}: Pick<Drain['moves'][number], 'workload' | 'allocations'>): string {
  const [first = '', ...more] = allocations;
  if (workload !== undefined) return plain(workload);
  return more.length > 0 ? `${first} and ${more.length} more` : first;
}
