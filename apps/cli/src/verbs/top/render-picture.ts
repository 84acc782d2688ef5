import type { Concern } from '@domainset/analysis';
import {
  addPages,
  type DomainBytes,
  type DomainPicture,
  domainsOf,
  formatBytes,
  formatIdList,
  pagesOn,
  type Picture,
  plural,
  pooledBytes,
  totalPages,
  type WorkloadPicture,
} from '@domainset/domain';
import { sizeIfAny, table } from '../../render/table.js';
import { paragraphs, plain, style } from '../../render/text.js';
import { bullet, fittedTable, type RankedColumn, shorten, widthOf } from './fit.js';

/** In characters and lines. Infinity where there is no bound, as in a pipe. */
export interface Viewport {
  readonly width: number;
  readonly height: number;
}

interface Part {
  readonly title: string;
  readonly glyph: string;
  readonly paint: (text: string) => string;
  readonly of: (domain: DomainPicture) => number;
  readonly rank?: number;
}

/** Each has a glyph as well as a colour, so that a bar can be read without colour. */
const PARTS: readonly Part[] = [
  { title: 'workloads', glyph: '█', paint: style.cyan, of: (is) => is.workloads },
  { title: 'huge', glyph: '▓', paint: style.magenta, of: pooledBytes, rank: 5 },
  { title: 'kernel', glyph: '▚', paint: style.yellow, of: (is) => is.kernel, rank: 3 },
  { title: 'unattributed', glyph: '?', paint: style.red, of: (is) => is.unattributed, rank: 2 },
  { title: 'cache', glyph: '▒', paint: style.green, of: (is) => is.cache, rank: 4 },
  { title: 'free', glyph: '░', paint: style.dim, of: (is) => is.free },
];

const BAR_CELLS = { least: 10, most: 32 };
/** The width of the domain table without its bars. */
const FIGURES_WIDTH = 86;
const NAME_WIDTH = { least: 24, most: 56 };
const FEWEST_ROWS = 3;

type Row = WorkloadPicture & { readonly held: DomainBytes };

export function renderPicture(
  picture: Picture,
  concerns: readonly Concern[],
  view: Viewport,
): string {
  const { width, height } = view;
  // Concerns may take a quarter of the screen, at about two lines each.
  const listed = concerns.slice(0, Math.max(1, Math.floor(height / 8)));
  const sentences = [
    ...listed.map(({ message }) => bullet(style.yellow('!'), plain(message), width)),
    ...(listed.length < concerns.length ? [`  and ${concerns.length - listed.length} more`] : []),
    ...picture.notes.map((note) => style.dim(bullet('·', plain(note), width))),
  ];
  const above = paragraphs(domainTable(picture.domains, width), sentences.join('\n'));
  const left = height - above.split('\n').length - 1;
  return paragraphs(above, workloadTable(picture, { width, height: left }));
}

function domainTable(domains: readonly DomainPicture[], width: number): string {
  const cells = clamp(width - FIGURES_WIDTH, BAR_CELLS);
  const parts = PARTS.filter(({ of, rank }) => !rank || domains.some((each) => of(each) > 0));
  const columns: RankedColumn<DomainPicture>[] = [
    { title: 'domain', cell: ({ id, isMovableOnly }) => (isMovableOnly ? `${id} movable` : id) },
    { title: 'size', cell: ({ bytes }) => formatBytes(bytes), right: true },
    ...parts.map(({ title, of, rank }) => ({
      title,
      cell: (domain: DomainPicture) => sizeOrDot(of(domain)),
      right: true,
      rank,
    })),
    { title: '', cell: (domain) => stackedBar(domain, cells), rank: 6 },
  ];
  const legend = parts.map(({ title, glyph, paint }) => `${paint(glyph)} ${style.dim(title)}`);
  const pools = domains.flatMap(({ id, hugePages }) =>
    hugePages.map(({ size, count, used }) => `${used} of ${count} × ${formatBytes(size)} on ${id}`),
  );
  return [
    fittedTable(domains, columns, width),
    legend.join(widthOf(legend.join('  ')) > width ? ' ' : '  '),
    pools.length > 0 && bullet(style.magenta('▓'), `in use: ${pools.join(', ')}`, width),
  ]
    .filter(Boolean)
    .join('\n');
}

/** Each part ends where its running total does, so the bar's length never varies. */
function stackedBar(domain: DomainPicture, cells: number): string {
  let [total, drawn, bar] = [0, 0, ''];
  for (const { glyph, paint, of } of domain.bytes > 0 ? PARTS : []) {
    total += of(domain);
    const end = Math.min(cells, Math.round((total / domain.bytes) * cells));
    bar += paint(glyph.repeat(end - drawn));
    drawn = end;
  }
  return bar;
}

function workloadTable({ domains, workloads }: Picture, { width, height }: Viewport): string {
  const all = workloads
    .map((each): Row => ({ ...each, held: addPages(each.bytes, each.hugeBytes) }))
    .sort((a, b) => totalPages(b.held) - totalPages(a.held));
  const rows = all.length < height ? all : all.slice(0, Math.max(FEWEST_ROWS, height - 2));
  const ids = domains.filter(({ bytes }) => bytes > 0).map(({ id }) => id);
  const holds: RankedColumn<Row> = {
    title: 'holds',
    cell: ({ held }) => formatBytes(totalPages(held)),
    right: true,
  };
  const onEach = (ids.length > 1 ? ids : []).map((id): RankedColumn<Row> => ({
    title: `on ${id}`,
    cell: ({ held }) => sizeOrDot(pagesOn(held, id)),
    right: true,
  }));
  const roomBeside = (figures: RankedColumn<Row>[]): number =>
    width - widthOf(table(rows, figures)) - 2;
  const figures: RankedColumn<Row>[] =
    roomBeside([holds, ...onEach]) >= NAME_WIDTH.least
      ? [holds, ...onEach]
      : [holds, { title: 'most on', cell: ({ held }) => mostlyOn(held), rank: 6 }];
  const nameWidth = Number.isFinite(width)
    ? clamp(Math.min(roomBeside(figures), width * 0.45), NAME_WIDTH)
    : Infinity;
  const columns: RankedColumn<Row>[] = [
    { title: 'workload', cell: ({ workload }) => shorten(plain(workload), nameWidth) },
    { title: 'tenant', cell: ({ tenant }) => tenant && plain(tenant), rank: 5 },
    ...figures,
    { title: 'huge', cell: (row) => sizeIfAny(totalPages(row.hugeBytes)), right: true, rank: 4 },
    { title: 'swap', cell: ({ swap }) => sizeIfAny(swap), right: true, rank: 3.5 },
    { title: 'limit', cell: ({ limit }) => sizeIfAny(limit), right: true, rank: 3 },
    { title: 'runs on', cell: ({ cpuDomains = [] }) => formatIdList(cpuDomains), rank: 1 },
    {
      title: 'allowed',
      cell: ({ allowedDomains = [], boundDomains }) =>
        boundDomains ? `bind ${formatIdList(boundDomains)}` : formatIdList(allowedDomains),
      rank: 2,
    },
  ];
  const rest = all.slice(rows.length);
  const restBytes = rest.reduce((sum, { held }) => sum + totalPages(held), 0);
  const more = `and ${plural(rest.length, 'other')}, with ${formatBytes(restBytes)}`;
  return fittedTable(rows, columns, width) + (rest.length > 0 ? `\n${style.dim(more)}` : '');
}

function mostlyOn(held: DomainBytes): string {
  const [id = 0] = domainsOf(held).sort((a, b) => pagesOn(held, b) - pagesOn(held, a));
  return `${id} (${Math.floor((pagesOn(held, id) / totalPages(held)) * 100)}%)`;
}

function sizeOrDot(bytes: number): string {
  return sizeIfAny(bytes) || style.dim('·');
}

function clamp(value: number, { least, most }: { least: number; most: number }): number {
  return Math.floor(Math.min(most, Math.max(least, value)));
}
