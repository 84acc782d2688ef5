import type { Blame } from '@domainset/application';
import { formatPages, plural } from '@domainset/domain';
import { either } from '../../either.js';
import { atOption, tenantOption, verb, type Verbs, wholeNumber } from '../../options.js';
import { bar, percent } from '../../render/bar.js';
import { sizeIfAny, table } from '../../render/table.js';
import { paragraphs, plain, style } from '../../render/text.js';
import { formatTime } from '../../render/time.js';
import { notWithReal, realOption } from './period.js';

const DEFAULT_TOP = 20;
const PAGE_ITEMS = 1_000;

export const blameVerb: Verbs = (program, session) => {
  verb(program, 'blame', 'show who holds a domain, since when, and who asked', [
    'blame db1 --domain 0',
    'blame db1 acme --domain 0 --at "yesterday 14:00" --top 100',
  ])
    .argument('<host>')
    .argument('[tenant]')
    .requiredOption('--domain <id>', 'the domain', wholeNumber)
    .option('--huge-pages <size>', 'only its pool of this page size')
    .addOption(realOption())
    .addOption(tenantOption())
    .addOption(atOption())
    .option('--top <count>', 'how many allocations, largest first', wholeNumber, DEFAULT_TOP)
    .action(async (host, namedTenant, { domain, top, hugePages, ...options }) => {
      const tenant = either('tenant', namedTenant, options.tenant);
      const at = await session.when(options.at);
      const limit = Math.min(Math.max(top, 1), PAGE_ITEMS);
      if (options.real) {
        notWithReal({ '--huge-pages': hugePages });
        const { showRealBlame } = await import('./real.js');
        return showRealBlame(session, { host, domain, tenant, at, top: limit });
      }
      const input = { host, domain, hugePages, tenant, at, limit };
      const { next, ...first } = await session.ask('blame', input);
      const items = [...first.items];
      for (let after = next; after !== undefined && items.length < top;) {
        const page = await session.ask('blame', { ...input, after });
        items.push(...page.items);
        after = page.next;
      }
      const blame = { ...first, items: items.slice(0, top) };
      await session.show(blame, () => describeBlame(blame), at);
    });
};

function describeBlame(blame: Blame): string {
  const { host, domain, pages, used, free, tenants, items } = blame;
  const size = (count: number): string => formatPages(count, blame.pageSize);
  const rest = tenants.reduce((sum, { allocations }) => sum + allocations, 0) - items.length;
  return paragraphs(
    `${style.bold(`${host} domain ${domain}`)}  ${bar(used, pages)}  ` +
      `${size(used)} of ${size(pages)} used, ${size(free)} free`,
    table(
      tenants,
      [
        { title: 'tenant', cell: (row) => row.tenant },
        { title: 'holds', cell: (row) => size(row.pages), right: true },
        { title: 'share', cell: (row) => percent(row.pages, pages), right: true },
        { title: 'reserved', cell: (row) => sizeIfAny(row.reserved, blame.pageSize), right: true },
        { title: 'note', cell: (row) => (row.stranded ? style.yellow('outside its mask') : '') },
      ],
      'Nothing is held there.',
    ),
    table(items, [
      { title: 'tenant', cell: (row) => row.tenant },
      { title: 'allocation', cell: (row) => row.allocation },
      { title: 'holds', cell: (row) => size(row.pages), right: true },
      { title: 'under', cell: (row) => row.domainset },
      { title: 'since', cell: (row) => formatTime(row.since) },
      {
        title: 'event',
        cell: (row) => `#${row.revision}${row.how === 'allocated' ? '' : ` ${row.how}`}`,
      },
      { title: 'actor', cell: (row) => plain(row.actor) },
      { title: 'reason', cell: (row) => plain(row.reason ?? '') },
    ]),
    rest > 0 && `--top adds ${plural(rest, 'smaller allocation')}.`,
  );
}
