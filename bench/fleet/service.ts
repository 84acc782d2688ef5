import { CLI, type Started, startServer } from '../support/processes.js';

export const ADMIN_TOKEN = 'the-administrator-of-the-benchmark';

export function serve(store: string, port = '0'): Promise<Started> {
  const args = [CLI, '--store', store, 'serve', '--port', port];
  return startServer(args, { DOMAINSET_ADMIN_TOKEN: ADMIN_TOKEN });
}
