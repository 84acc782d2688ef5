import type { ComponentProps, ReactNode } from 'react';
import type { HostView } from '@domainset/application';
import { Field } from './field.js';

type Props = Omit<ComponentProps<typeof Field>, 'label'> & { readonly view: HostView | undefined };

const MOST_OFFERED = 8;

export function DomainsetField({ view, ...props }: Props): ReactNode {
  const ids = (view?.domains ?? []).filter(({ pages }) => pages > 0).slice(0, MOST_OFFERED);
  const suggestions = [
    ...['first-touch', 'interleave', 'round-robin'].map((policy) => `${policy}:all`),
    ...['prefer', 'fixed'].flatMap((policy) => ids.map(({ id }) => `${policy}:${id}`)),
  ];
  return <Field label="Domainset" suggestions={suggestions} {...props} />;
}
