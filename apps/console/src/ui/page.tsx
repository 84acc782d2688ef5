import type { ReactNode } from 'react';

interface PageProps {
  readonly title: string;
  /** Beside the title. */
  readonly mark?: ReactNode;
  readonly summary?: ReactNode;
  readonly actions?: ReactNode;
  readonly children: ReactNode;
}

export function Page({ title, mark, summary, actions, children }: PageProps): ReactNode {
  return (
    <div className="stack page">
      <title>{`${title} · Domainset`}</title>
      <div className="page-head">
        <div>
          <div className="row wrap">
            <h1>{title}</h1>
            {mark}
          </div>
          <p className="muted summary">{summary}</p>
        </div>
        {actions && <div className="row wrap">{actions}</div>}
      </div>
      {children}
    </div>
  );
}

interface PanelProps {
  readonly title: string;
  readonly aside?: ReactNode;
  readonly children: ReactNode;
}

export function Panel({ title, aside, children }: PanelProps): ReactNode {
  return (
    <section className="panel" aria-label={title}>
      <div className="panel-head">
        <h2>{title}</h2>
        {aside && <div className="row wrap muted">{aside}</div>}
      </div>
      {children}
    </section>
  );
}
