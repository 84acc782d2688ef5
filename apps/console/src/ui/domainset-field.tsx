import type { ComponentProps, ReactNode } from 'react';
import type { HostView } from '@domainset/application';
import { Field } from './field.js';

type Props = Omit<ComponentProps<typeof Field>, 'label'> & { readonly view: HostView | undefined };

const MOST_OFFERED = 8;

export function DomainsetField({ view, ...props }: Props): ReactNode {
  return <Field label="Domainset" suggestions={domainsetsFor(view)} {...props} />;
}

export function domainsetsFor(view: HostView | undefined): string[] {
  const ids = (view?.domains ?? []).filter(({ pages }) => pages > 0).slice(0, MOST_OFFERED);
  return [
    ...['first-touch', 'interleave', 'round-robin'].map((policy) => `${policy}:all`),
    ...['prefer', 'fixed'].flatMap((policy) => ids.map(({ id }) => `${policy}:${id}`)),
  ];
}
