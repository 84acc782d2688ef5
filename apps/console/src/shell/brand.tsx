import type { ReactNode } from 'react';
import mark from './mark.svg';

export function Brand(): ReactNode {
  return (
    <span className="row brand">
      <img src={mark} alt="" width={24} height={24} />
      <span>Domainset</span>
    </span>
  );
}
