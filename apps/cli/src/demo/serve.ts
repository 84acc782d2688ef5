import { spawn } from 'node:child_process';
import { type Server, startServer } from '@domainset/api';
import { createClient, DEMO_TOKEN } from '@domainset/client';
import { present, RefusalError } from '@domainset/domain';

export interface ServedDemo extends Server {
  /** Opens the console signed in. The token is in the fragment, which browsers do not send. */
  readonly link: string;
}

/** Serves on loopback only. If the default port is busy, any free port is used. */
export async function serveDemo(store: string, port: number | undefined): Promise<ServedDemo> {
  const start = (on: number | undefined): Promise<Server> =>
    startServer({ store, port: on, bind: '127.0.0.1', logLevel: 'warn' });
  const server = await start(port).catch((error: unknown) => {
    if (port === undefined && error instanceof RefusalError && error.code === 'EBUSY')
      return start(0);
    throw error;
  });
  const admin = createClient({ url: server.url, token: server.newAdminToken });
  const { token } = await admin.issueToken({ name: DEMO_TOKEN, role: 'admin' });
  return { ...server, link: `${server.url}/#token=${present(token, "the demo's token")}` };
}

/** Only for a person at a desktop. If it fails, the link is on the screen anyway. */
export function openInBrowser(link: string): void {
  const { platform, env, stdout } = process;
  const hasDesktop =
    platform === 'darwin' ? !env['SSH_CONNECTION'] : env['DISPLAY'] || env['WAYLAND_DISPLAY'];
  if (!stdout.isTTY || !hasDesktop) return;
  spawn(platform === 'darwin' ? 'open' : 'xdg-open', [link], { detached: true, stdio: 'ignore' })
    .on('error', () => undefined)
    .unref();
}
