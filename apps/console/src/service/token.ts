import { Stored } from './stored.js';

export const TOKEN = new Stored('domainset.token');

/** `#token=…` signs in. A fragment reaches no server, and it leaves the address at once. */
export function watchForTokenLinks(): void {
  const take = (): void => {
    // A token may hold a plus, which is no space here.
    const token = new URLSearchParams(location.hash.slice(1).replaceAll('+', '%2B')).get('token');
    if (token === null) return;
    history.replaceState(null, '', location.pathname + location.search);
    TOKEN.set(token);
  };
  take();
  addEventListener('hashchange', take);
}
