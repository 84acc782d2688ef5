import { readFileSync } from 'node:fs';
import type { Page } from 'playwright-core';
import { ADMIN_TOKEN, serve } from '../support/server.js';
import { button, field, go, panel, shows, textOf, violations, visit } from './browser.js';

const NUMACTL = `root@db9:~# numactl -H
available: 2 nodes (0-1)
node 0 cpus: 0 1 2 3
node 0 size: 65536 MB
node 0 free: 60000 MB
node 1 cpus: 4 5 6 7
node 1 size: 32768 MB
node 1 free: 30000 MB
node distances:
node   0   1
  0:  10  21
  1:  21  10
`;

const acme = { host: 'db9', tenant: 'acme' };

async function serveOneHost() {
  const server = await serve();
  await server.admin.execute({
    type: 'RegisterHost',
    host: 'db9',
    domains: [{ id: 0, size: '64GiB' }],
  });
  await server.admin.execute({ type: 'AdmitTenant', ...acme });
  return { ...server, signedIn: { url: server.url, token: ADMIN_TOKEN } };
}

async function fill(page: Page, values: Record<string, string>) {
  for (const [name, value] of Object.entries(values)) await field(page, name).fill(value);
}

it('takes an empty log to a host in use, with a preview and a reason for each step', async () => {
  const { url, admin } = await serve();
  const page = await visit({ url, token: ADMIN_TOKEN }, '/');
  const effect = panel(page, 'Effect');
  const trail = async () => (await admin.ask('events', {})).items.map(({ event }) => event);
  const confirm = async (verb: string, preview: string | RegExp) => {
    const before = await trail();
    await button(page, 'Preview').click();
    await shows(effect, 'Nothing has been written');
    await shows(effect, preview);
    expect(await trail()).toEqual(before);
    await fill(page, { Reason: `to ${verb}` });
    await button(page, verb).click();
    await shows(effect, 'Done.');
    expect((await trail()).at(-1)).toMatchObject({ reason: `to ${verb}`, actor: 'token:admin' });
  };

  await page.getByRole('link', { name: 'Add the first' }).click();
  await fill(page, { Name: 'db9', Watermark: '1GiB', Topology: 'NUMA node(s): 2' });
  await button(page, 'Preview').click();
  await shows(effect, 'this is lscpu output');
  await fill(page, { Topology: NUMACTL });
  await confirm('Add the host', /96 GiB in 2 domains.* Domain 1 has CPUs 4-7/);

  await button(page, 'Admit a tenant').click();
  await field(page, 'Host').selectOption('db9');
  await fill(page, { Tenant: 'acme', Domainset: 'prefer:1', Limit: '48GiB' });
  await confirm('Admit the tenant', 'acme is admitted under prefer:1/0-1, with a limit of 48 GiB');

  await button(page, 'Allocate').click();
  await field(page, 'Tenant').selectOption('acme');
  await fill(page, { Size: '50GiB', Name: 'pool' });
  await button(page, 'Preview').click();
  await shows(effect.getByRole('alert'), '48 GiB');
  expect(await button(page, 'Allocate it').isDisabled()).toBe(true);
  await fill(page, { Size: '40GiB' });
  await confirm(
    'Allocate it',
    'acme gets pool: 9 GiB on domain 0, 31 GiB on domain 1. That leaves domain 1 low',
  );

  await button(page, 'Change a policy').click();
  await fill(page, { Domainset: 'fixed:1' });
  await confirm('Assign the policy', 'That strands 9 GiB on domain 0');
  expect(await violations(page)).toEqual([]);

  await button(page, 'Change a quota').click();
  await fill(page, { Limit: '32GiB' });
  await field(page.getByRole('group', { name: 'Reservations' }), 'Domain 1').fill('8GiB');
  await confirm('Set the quota', /limit of 32 GiB; reserved 8 GiB on domain 1.* holds 8 GiB more/);

  await button(page, 'Free').click();
  await fill(page, { Allocation: 'pool', Size: '10GiB' });
  await confirm('Free it', 'acme frees 10 GiB on domain 1');

  await effect.getByRole('link').click();
  await shows(
    panel(page, 'Partitions'),
    'acme round-robin:1 30 GiB 32 GiB 94% reserves 8 GiB on domain 1 9 GiB stranded',
  );
});

it('writes nothing without a current preview and a reason, or while in the past', async () => {
  const { signedIn, admin } = await serveOneHost();
  const page = await visit(signedIn, '/administer?do=allocate&host=db9&tenant=acme');
  await fill(page, { Size: '1GiB' });
  await button(page, 'Preview').click();
  await button(page, 'Allocate it').click();
  expect(await field(page, 'Reason').evaluate((input) => input.matches(':invalid:focus'))).toBe(
    true,
  );
  await fill(page, { Reason: 'a test', Size: '2GiB' });
  expect(await button(page, 'Allocate it').isDisabled()).toBe(true);

  await button(page, 'Preview').click();
  await shows(panel(page, 'Effect'), '2 GiB on domain 0');
  await button(page, 'Live').click();
  await button(page, '1 hour ago').click();
  await shows(page.getByRole('main'), 'nothing can be changed');
  expect(await button(page, 'Allocate it').isDisabled()).toBe(true);
  expect((await admin.ask('allocations', {})).items).toEqual([]);
});

it('follows new events while live, and shows a reason as text and nothing more', async () => {
  const { signedIn, admin } = await serveOneHost();
  const page = await visit(signedIn, '/hosts/db9');
  await shows(panel(page, 'Allocations'), 'Nothing is allocated');

  const reason = '=1+1 <img src=x onerror="alert(1)"> <b>bold</b>';
  await admin.execute({ type: 'Allocate', ...acme, size: '8GiB', reason });
  await shows(panel(page, 'Domains'), '8 GiB of 64 GiB');
  expect(await textOf(page.locator('q'))).toBe(reason);
  await admin.execute({ type: 'Allocate', ...acme, size: '4GiB' });
  await shows(panel(page, 'Domains'), '12 GiB of 64 GiB');

  await go(page, '/audit');
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    button(page, 'CSV').click(),
  ]);
  expect(readFileSync(await download.path(), 'utf8')).toContain(`,"'=1+1 <img`);
});

it('signs in and out, notices a revoked token, and says when the service is gone', async () => {
  const server = await serveOneHost();
  const page = await visit({ url: server.url }, '/hosts/db9');
  const signIn = async (token: string) => {
    await fill(page, { Token: token });
    await button(page, 'Sign in').click();
  };
  await signIn('wrong');
  await shows(page.getByRole('alert'), /token/);
  expect(await violations(page)).toEqual([]);

  await signIn(` ${await server.token({ name: 'audit', role: 'auditor' })} `);
  await shows(panel(page, 'Domains'), '0 B of 64 GiB');
  await shows(page.getByRole('navigation'), /^Fleet Tenants Audit What if$/);
  await server.admin.revokeToken({ name: 'audit' });
  await page.getByRole('link', { name: 'Fleet' }).click();
  await shows(page.locator('h1'), 'Sign in');

  await signIn(ADMIN_TOKEN);
  await button(page, 'Sign out').click();
  await page.reload();
  await signIn(ADMIN_TOKEN);
  await go(page, '/hosts/db8');
  await shows(page.getByRole('alert'), 'Did you mean "db9"?');
  await page.waitForResponse(/stream\?host=db8/);
  expect(await textOf(page.getByRole('banner'))).toContain('Live');
  await go(page, '/hosts/db9');
  await shows(panel(page, 'Domains'), '0 B of 64 GiB');

  await server.stop('SIGKILL');
  await shows(page.getByRole('banner'), 'Out of date');
  expect(await textOf(panel(page, 'Domains'))).toContain('0 B of 64 GiB');
});
