import { Stored } from './stored.js';

/** Each tab has its own, so that signing in elsewhere never changes who it is. */
export const TOKEN = new Stored('domainset.token', 'sessionStorage');
/** The one that a new tab starts with. */
const REMEMBERED = new Stored('domainset.token');

export function signIn(token: string, remember: boolean): void {
  TOKEN.set(token);
  if (remember) REMEMBERED.set(token);
}

export function signOut(): void {
  if (REMEMBERED.get() === TOKEN.get()) REMEMBERED.set(undefined);
  TOKEN.set(undefined);
}

/** Signs in from `#token=…`. Browsers send no fragment to a server, and it is removed at once. */
export function watchTokens(): void {
  const take = (): void => {
    // A token may contain "+", which URLSearchParams would turn into a space.
    const token = new URLSearchParams(location.hash.slice(1).replaceAll('+', '%2B')).get('token');
    if (token === null) return;
    history.replaceState(null, '', location.pathname + location.search);
    signIn(token, true);
  };
  TOKEN.set(TOKEN.get() ?? REMEMBERED.get());
  take();
  addEventListener('hashchange', take);
  // Signing out reaches the other tabs that have the same token.
  addEventListener('storage', ({ oldValue, newValue }) => {
    if (newValue === null && oldValue === TOKEN.get()) TOKEN.set(undefined);
  });
}
