// From a kill by a real kernel, recorded by the packaged agent, to its story in the browser.
// It needs the guest, so test/kernel/guest.sh runs it.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { eventually } from '../support/cli.js';
import { button, isSound, link, panel, shows, visit } from './browser.js';

const TOKEN = 'a-token-for-the-guest-alone';
const ssh = (...words: string[]) =>
  execFileSync('ssh', ['-F', `${process.env.DOMAINSET_GUEST}/ssh`, ...words], { encoding: 'utf8' });
const hog = (name: string, sizes: string) =>
  `systemd-run -q -u ${name} -p AllowedMemoryNodes=2 -p CPUAffinity=3 /opt/domainset/kernel/hog ${name} ${sizes}`;

afterAll(() =>
  ssh(
    'guest',
    'systemctl stop console db backup domainset-agent; systemctl reset-failed; rm -rf /run/scene',
  ),
);

it('tells why the database died', async () => {
  ssh(
    'guest',
    `set -e; systemctl stop domainset-agent; rm -rf /var/lib/domainset/* /run/domainset /run/scene; mkdir /run/scene
    ${hog('db', '430 430 1')}; systemctl start domainset-agent
    systemd-run -q -u console -E DOMAINSET_ADMIN_TOKEN=${TOKEN} domainset serve --port 7420
    until domainset host show guest >/dev/null 2>&1; do sleep 1; done
    ${hog('backup', '1 400 20')}; touch /run/scene/go`,
  );
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  ssh('-O', 'forward', '-L', `127.0.0.1:${port}:127.0.0.1:7420`, 'guest');
  const url = `http://127.0.0.1:${port}`;
  await eventually(
    () =>
      fetch(`${url}/readyz`).then(
        ({ ok }) => ok,
        () => false,
      ),
    120_000,
  );

  const page = await visit({ url, token: TOKEN }, '/');
  await link(panel(page, 'Incidents'), 'The kernel killed db').click({ timeout: 120_000 });
  await shows(
    panel(page, 'What happened'),
    /because domain 2 ran out.* unit:backup.service took the last of it/,
  );
  await shows(panel(page, 'Growth'), 'unit:backup.service culprit');
  await shows(panel(page, 'What would have prevented it'), /backup.service.* Let the guard rescue/);
  await button(page, 'Copy the command').first().waitFor();
  await shows(panel(page, "The kernel's report"), 'CONSTRAINT_CPUSET');
  await isSound(page);
}, 400_000);
