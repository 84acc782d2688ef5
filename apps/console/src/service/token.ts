import { Stored } from './stored.js';

export const TOKEN = new Stored('domainset.token');

/** Signs in from `#token=…`. Browsers send no fragment to a server, and it is removed at once. */
export function watchForTokenLinks(): void {
  const take = (): void => {
    // A token may contain "+", which URLSearchParams would turn into a space.
    const token = new URLSearchParams(location.hash.slice(1).replaceAll('+', '%2B')).get('token');
    if (token === null) return;
    history.replaceState(null, '', location.pathname + location.search);
    TOKEN.set(token);
  };
  take();
  addEventListener('hashchange', take);
}
