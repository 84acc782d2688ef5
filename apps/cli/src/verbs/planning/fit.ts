import { Option } from '@commander-js/extra-typings';
import type { Fit, HostFit, HostMisfit } from '@domainset/application';
import { describePages } from '@domainset/client';
import { formatAtMost, formatPages, plural } from '@domainset/domain';
import { EXIT } from '../../exit.js';
import { atOption, verb, type Verbs } from '../../options.js';
import { sizeIfAny, table } from '../../render/table.js';
import { paragraphs, plain, style } from '../../render/text.js';
import { withTerms } from '../../term-options.js';
import { readParts } from '../allocate/read-parts.js';
import { describeLargest } from './allocate-by-fit.js';

const MOST_HOSTS_SHOWN = 10;

export const fitVerb: Verbs = (program, session) => {
  const command = verb(
    program,
    'fit',
    'rank the hosts that would grant a request, and say why others would not',
    [
      'fit acme 48GiB',
      'fit batch 200GiB --spread --all',
      'fit acme 32GiB --cells 2 --huge-pages 1GiB',
      'fit acme --from web-1.xml',
    ],
  )
    .argument('<tenant>')
    .argument('[size]', 'with a unit: 4GiB, 1.5G, 512pages');
  withTerms(command)
    .addOption(new Option('--pack', 'the fullest host first (the default)').conflicts('spread'))
    .option('--spread', 'the emptiest host first')
    .option('--all', `show every host, not ${MOST_HOSTS_SHOWN} of each kind`)
    .addOption(atOption())
    .action(async (tenant, size, options) => {
      const at = await session.when(options.at);
      const strategy = options.spread ? 'spread' : 'pack';
      const { parts } = await readParts(session, { tenant, at }, size, options);
      const fit = await session.ask('fit', {
        tenant,
        ...(size === undefined ? { parts: [...parts] } : parts[0]),
        strategy,
        at,
      });
      if (fit.fits.length === 0) session.status = EXIT.refused;
      await session.show(fit, () => renderFit(fit, options.all ? Infinity : MOST_HOSTS_SHOWN), at);
    });
};

function renderFit(fit: Fit, most: number): string {
  const { tenant, size, strategy, fits } = fit;
  const refusals = fit.refusals.filter(({ code }) => code !== 'ENOENT');
  const notAdmitted = fit.refusals.filter(({ code }) => code === 'ENOENT').map(({ host }) => host);
  const order = strategy === 'pack' ? 'fullest' : 'emptiest';
  const section = <Row>(rows: readonly Row[], render: (shown: readonly Row[]) => string): string =>
    render(rows.slice(0, most)) +
    (rows.length > most ? style.dim(`\n… and ${rows.length - most} more (--all shows them)`) : '');
  return paragraphs(
    fits.length > 0
      ? `${tenant} can get ${size} on ${plural(fits.length, 'host')}, local and ${order} first.`
      : `${tenant} cannot get ${size} on any host.`,
    section(fits, fitTable),
    section(refusals, (shown) => shown.map(refusalLine).join('\n')),
    notAdmitted.length > 0 &&
      section(notAdmitted, (shown) => `Not admitted to: ${shown.join(', ')}`),
    describeLargest(fit),
  );
}

function fitTable(fits: readonly HostFit[]): string {
  return table(fits, [
    { title: 'host', cell: ({ host }) => host },
    { title: 'domainset', cell: ({ domainset }) => domainset },
    { title: 'room left', cell: (fit) => formatPages(fit.roomLeft, fit.pageSize), right: true },
    { title: 'largest', cell: (fit) => formatAtMost(fit.largest, fit.pageSize), right: true },
    { title: 'spilled', cell: (fit) => sizeIfAny(fit.spilled, fit.pageSize), right: true },
    { title: 'distance', cell: ({ distance }) => distance.toFixed(1), right: true },
    { title: 'placement', cell: (fit) => describePages(fit.placement, fit.pageSize) },
  ]);
}

function refusalLine({ host, code, message }: HostMisfit): string {
  const place = message.includes(` ${host}`) || message.startsWith(host) ? '' : `${host}: `;
  return `${style.red(`${code}:`)} ${place}${plain(message)}`;
}
