// Runs as root in the guest that ../run.sh boots, and nowhere else.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { release } from 'node:os';
import { AGENT_CHECKS, AGENT_LOG } from './agent-checks.js';
import { ADMIN_TOKEN, env, execute, host, ledger, read, service, succeed } from './guest.js';
import { RUN_CHECKS } from './run-checks.js';

async function setUp() {
  fs.chmodSync('/tmp', 0o1777);
  for (const cpu of [1, 2, 3]) fs.writeFileSync(`/sys/devices/system/cpu/cpu${cpu}/online`, '1');
  // The guest has no journal.
  const dropIns = '/etc/systemd/system/domainset-agent.service.d';
  fs.mkdirSync(dropIns);
  fs.writeFileSync(`${dropIns}/log.conf`, `[Service]\nStandardOutput=append:${AGENT_LOG}\n`);
  await succeed('systemctl start domainset-tenants');
  await service.start();
  await succeed(`domainset host add ${host} --from local`, {
    env: { ...env, DOMAINSET_TOKEN: ADMIN_TOKEN },
  });
  const { domains } = await ledger.ask('host', { host });
  assert.deepEqual(
    domains.map(({ id, cpus }) => [id, ...cpus]),
    [0, 1, 2, 3].map((id) => [id, id]),
  );
  await execute({ type: 'AdmitTenant', tenant: 'acme' });
  env.DOMAINSET_TOKEN = (await ledger.issueToken({ name: 'agent', role: 'agent', host })).token;
  return `Linux ${release()}`;
}

async function main() {
  assert.match(read('/proc/cmdline'), /\bhostname=guest\b/, 'This is not the guest.');
  const checks = { 'the guest is registered from sysfs': setUp, ...RUN_CHECKS, ...AGENT_CHECKS };
  const only = new RegExp(read('/opt/only'));
  let [passed, failed] = [0, 0];
  for (const [name, check] of Object.entries(checks)) {
    if (check !== setUp && !only.test(name)) continue;
    try {
      const detail = await check();
      console.log(`ok   ${name}${detail ? ` (${detail})` : ''}`);
      passed++;
    } catch (error) {
      console.log(`FAIL ${name}\n${error}`);
      failed++;
      if (check === setUp) break;
    }
  }
  if (failed > 0 && fs.existsSync(AGENT_LOG)) console.log(`The agent's log:\n${read(AGENT_LOG)}`);
  console.log(`kernel: ${passed} passed, ${failed} failed`);
  process.exit(0);
}

void main();
