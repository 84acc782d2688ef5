import { LogOut, Moon, Sun } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import { address, tenantPath } from '../moment/address.js';
import { useMovingMoment } from '../moment/moment.js';
import { type Session, useSession } from '../service/session.js';
import { signOut } from '../service/token.js';
import { IconButton } from '../ui/icon-button.js';
import { Brand } from './brand.js';
import { Clock } from './clock.js';
import { chooseTheme, useTheme } from './theme.js';

export function TopBar(): ReactNode {
  const session = useSession();
  const { at, time } = useMovingMoment();
  const [path] = useLocation();
  const other = useTheme() === 'dark' ? 'light' : 'dark';
  const section = path.replace(/^\/hosts\/[^/]+(\/incidents)?.*/, '$1') || '/';
  const isCurrent = (to: string): boolean => (to === '/' ? section === to : section.startsWith(to));
  return (
    <header className="row top-bar" data-past={at !== undefined}>
      <Brand />
      <nav aria-label="Sections">
        {sectionsFor(session).map(([name, to]) => (
          <Link
            key={to}
            href={address(to, { at: time })}
            aria-current={isCurrent(to) ? 'page' : undefined}
          >
            {name}
          </Link>
        ))}
      </nav>
      <Clock />
      <div className="row account">
        <span className="who muted" title={`Signed in with the role ${session.caller.role}`}>
          {session.caller.actor}
        </span>
        <IconButton
          icon={other === 'dark' ? Moon : Sun}
          label={`Use the ${other} theme`}
          onClick={() => chooseTheme(other)}
        />
        <IconButton icon={LogOut} label="Sign out" onClick={signOut} />
      </div>
    </header>
  );
}

function sectionsFor({
  caller,
  isOperator,
  canChange,
}: Session): (readonly [name: string, path: string])[] {
  const isTenant = caller.role === 'tenant';
  return [
    ['Fleet', '/'],
    ['Incidents', '/incidents'],
    isTenant ? ['Tenant', tenantPath(caller.tenant)] : ['Tenants', '/tenants'],
    ['Audit', '/audit'],
    ...(isOperator ? [['What if', '/what-if'] as const] : []),
    ...(canChange ? [['Administer', '/administer'] as const] : []),
  ];
}
