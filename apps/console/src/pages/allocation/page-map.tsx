import type { ReactNode } from 'react';
import type { Explanation, Placing, TurningPoint } from '@domainset/application';
import { describePages } from '@domainset/client';
import { domainsetOf, domainsOf, formatPages, pagesOn } from '@domainset/domain';
import { share } from '../../ui/numbers.js';
import { Panel } from '../../ui/page.js';
import { colourOf } from '../../ui/palette.js';

interface Props {
  readonly explanation: Explanation;
  readonly placing: Placing;
}

const BECAME: Record<TurningPoint['became'], string> = {
  low: 'below its watermark',
  full: 'full',
  limit: "at the tenant's limit",
  reserved: 'left with only reserved memory',
  kept: 'kept for an older waiter',
};

const MOST_LANES_EMPTY = 8;
const MOST_TURNS = 12;

/** The allocation from its first page to its last, with a lane for each domain. */
export function PageMap({ explanation, placing }: Props): ReactNode {
  const { request, policy, pageSize } = explanation;
  const size = (pages: number): string => formatPages(pages, pageSize);
  const { mask } = domainsetOf(policy.domainset);
  const lanes = mask.length > MOST_LANES_EMPTY ? domainsOf(placing.placement) : mask;
  const turns = placing.turningPoints
    .filter(({ page }) => page < request.pages)
    .slice(0, MOST_TURNS);
  const flags = [...new Set(turns.map(({ page }) => page))];
  return (
    <Panel
      title="Where the pages went"
      aside={
        <small>
          The fill shows each domain's share of the pages at that offset
          {placing.migrated && ', as of the last migration'}
        </small>
      }
    >
      <div className="lanes">
        {flags.length > 0 && (
          <div className="lane-flags" aria-hidden>
            {flags.map((page, index) => (
              <span key={page} className="flag" style={{ left: share(page, request.pages) }}>
                {index + 1}
              </span>
            ))}
          </div>
        )}
        {lanes.map((domain) => (
          <Lane key={domain} {...{ explanation, placing, domain, flags }} />
        ))}
        <small className="spread lane-scale">
          <span>first page</span>
          <span>{size(request.pages)}</span>
        </small>
      </div>
      <ol className="turns">
        {turns.map(({ page, domain, became, already, rest }) => (
          <li key={`${domain} ${became}`}>
            <span className="flag">{flags.indexOf(page) + 1}</span>
            {already
              ? `Domain ${domain} was ${BECAME[became]} from the start.`
              : `After ${size(page)}, domain ${domain} was ${BECAME[became]}. The rest: ${describePages(rest, pageSize)}.`}
          </li>
        ))}
      </ol>
    </Panel>
  );
}

function Lane(props: Props & { domain: number; flags: readonly number[] }): ReactNode {
  const { explanation, placing, domain, flags } = props;
  const { tenant, request, policy, pageSize } = explanation;
  const pages = pagesOn(placing.placement, domain);
  // Only these two policies have one first choice for every page.
  const firstChoice = /^(first-touch|prefer)/.test(policy.domainset)
    ? policy.firstChoice
    : undefined;
  const isSpill = firstChoice !== undefined && firstChoice !== domain && pages > 0;
  const x = (page: number): number => (1000 * page) / request.pages;
  const outline = placing.strip
    .map(
      (slice) =>
        `V${100 - (100 * pagesOn(slice.placement, domain)) / slice.pages}H${x(slice.start + slice.pages)}`,
    )
    .join('');
  const role = domain === firstChoice ? 'first choice' : isSpill ? 'spilled here' : undefined;
  return (
    <div className="lane">
      <div>
        <b>Domain {domain}</b> <small>{role ?? (domain === request.local && 'local')}</small>
      </div>
      <div className="lane-plot">
        <svg viewBox="0 0 1000 100" preserveAspectRatio="none" aria-hidden>
          <path d={`M0 100${outline}V100Z`} fill={colourOf(tenant)} />
          {flags.map((page) => (
            <line key={page} x1={x(page)} x2={x(page)} y1={0} y2={100} />
          ))}
        </svg>
        {isSpill && <span className="lane-spill" />}
      </div>
      <b className="figures">{formatPages(pages, pageSize)}</b>
    </div>
  );
}
