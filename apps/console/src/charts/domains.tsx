import './domains.css';
import { memo, type ReactNode, useState } from 'react';
import type { DomainView, HostView, RecordedPicture } from '@domainset/application';
import { formatBytes, formatIdList, formatPages } from '@domainset/domain';
import { useSession } from '../service/session.js';
import { Badge } from '../ui/notice.js';
import { count } from '../ui/numbers.js';
import { Panel } from '../ui/page.js';
import { LOW_SHARE, pressureOn, SIGNALS } from '../ui/signals.js';
import { Empty } from '../ui/states.js';
import { ShowMore } from '../ui/table.js';
import { Bar, BarKey } from './bar.js';
import type { BucketView, DomainBucketView } from './bucket-view.js';
import { DomainBar, kindsOn } from './domain-bar.js';
import { type DrawnUse, drawnUse, RealUseBar } from './real-use-bar.js';

const DOMAINS = 32;

interface Props {
  readonly view: HostView;
  readonly recorded: Pick<RecordedPicture, 'picture'> | undefined;
  /** Shown instead of `view` and `recorded` while those still describe an earlier position. */
  readonly bucketView?: BucketView;
}

export const Domains = memo(function Domains({ view, recorded, bucketView }: Props): ReactNode {
  const { seesAll } = useSession();
  const [shown, setShown] = useState(DOMAINS);
  const { pageSize, domains } = view;
  const realUseOf = (id: number): DrawnUse | undefined => {
    const real = recorded?.picture?.domains.find((each) => each.id === id);
    return recorded?.picture && real && drawnUse(recorded.picture, real, seesAll);
  };
  const kinds = [
    ...kindsOn(domains, seesAll),
    ...(recorded && seesAll ? (['rest', 'cache'] as const) : []),
  ];
  return (
    <Panel title="Domains" aside={<BarKey kinds={kinds} />}>
      {domains.length === 0 && <Empty title="No domains" />}
      <ol className="domains">
        {domains.slice(0, shown).map((domain) => {
          const { id } = domain;
          const bucket =
            bucketView && (bucketView.domains.find((each) => each.id === id) ?? emptyAt(id));
          const [size, held] = [domain.pages * pageSize, bucket?.held ?? domain.used * pageSize];
          const use = bucket ? bucket.use : realUseOf(id);
          const pressure = bucket ? undefined : (shortageIn(use) ?? pressureOn(domain));
          const grants = bucket ? (
            <Bar label={`Domain ${id}`} segments={bucket.grants} size={size} large />
          ) : (
            <DomainBar host={view} domain={domain} large />
          );
          return (
            <li key={id} aria-label={`Domain ${id}`}>
              <div className="spread">
                <Name domain={domain} pressure={pressure} />
                <small className="figures">
                  {!bucket && <Room {...{ domain, pageSize, seesAll }} />}
                  <span>
                    <b>{formatBytes(held)}</b> of {formatBytes(size)}
                  </span>
                </small>
              </div>
              {recorded ? (
                <GrantsAndUse {...{ id, held, grants, use }} isMean={!!bucket} />
              ) : (
                grants
              )}
              <Pools domain={domain} />
            </li>
          );
        })}
      </ol>
      <ShowMore left={domains.length - shown} onClick={() => setShown(shown * 4)} />
    </Panel>
  );
});

function shortageIn(use: DrawnUse | undefined): string | undefined {
  const { size = 0, used = 0 } = use ?? {};
  return size - used < size * LOW_SHARE
    ? `only ${formatBytes(size - used)} really left`
    : undefined;
}

function emptyAt(id: number): DomainBucketView {
  return { id, held: 0, grants: [] };
}

function Name({ domain, pressure }: { domain: DomainView; pressure?: string }): ReactNode {
  const { id, cpus, far, devices } = domain;
  return (
    <div className="row wrap">
      <h3>Domain {id}</h3>
      <small>{cpus.length > 0 ? `CPUs ${formatIdList(cpus)}` : 'no CPUs'}</small>
      {devices && <small>near {devices.join(', ')}</small>}
      {far && <Badge>far memory</Badge>}
      {pressure && (
        <Badge tone="bad" icon={SIGNALS.pressure.icon}>
          {pressure}
        </Badge>
      )}
    </div>
  );
}

function Room(props: { domain: DomainView; pageSize: number; seesAll: boolean }): ReactNode {
  const { free, earmarked, minFree, systemReserve, outside } = props.domain;
  const figure = (pages: number | undefined, name: string): ReactNode =>
    pages !== undefined && (
      <span>
        <b>{formatPages(pages, props.pageSize)}</b> {name}{' '}
      </span>
    );
  return (
    <>
      {minFree > 0 && <span>watermark {formatPages(minFree, props.pageSize)} </span>}
      {figure(systemReserve, 'for the system')}
      {figure(outside, 'outside use')}
      {figure(earmarked || undefined, 'reserved')}
      {figure(free, props.seesAll ? 'not granted' : 'open to you')}
    </>
  );
}

interface GrantsAndUseProps {
  readonly id: number;
  readonly held: number;
  readonly grants: ReactNode;
  readonly use: DrawnUse | undefined;
  readonly isMean: boolean;
}

function GrantsAndUse({ id, held, grants, use, isMean }: GrantsAndUseProps): ReactNode {
  return (
    <div className="grants-and-use">
      <small>Granted</small> {grants} <small className="figures">{formatBytes(held)}</small>
      <small>In use</small> <RealUseBar id={id} use={use} />
      <small className="figures">{use && `${isMean ? '≈ ' : ''}${formatBytes(use.used)}`}</small>
    </div>
  );
}

function Pools({ domain: { hugePages } }: { readonly domain: DomainView }): ReactNode {
  if (hugePages.length === 0) return null;
  return (
    <small className="figures dim-if-stale">
      {hugePages.map(({ size, count: pages, used, earmarked, outside }) => (
        <span key={size}>
          {formatBytes(size)} pages: <b>{count(used)}</b> of {count(pages)} held
          {earmarked && `, ${count(earmarked)} reserved`}
          {outside && `, ${count(outside)} in outside use`}{' '}
        </span>
      ))}
    </small>
  );
}
