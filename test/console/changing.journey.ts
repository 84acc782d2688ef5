import { readFileSync } from 'node:fs';
import type { Page } from 'playwright-core';
import { COMMAND_SHAPES, fieldsOf } from '@domainset/application';
import { WITHOUT_INPUT } from '../../apps/console/src/pages/administer/fields.js';
import { TASKS } from '../../apps/console/src/pages/administer/tasks.js';
import { LABELS } from '../../apps/console/src/ui/labels.js';
import { given } from '../service/support.js';
import { eventually } from '../support/cli.js';
import { ADMIN_TOKEN, serve } from '../support/server.js';
import {
  button,
  field,
  fill,
  go,
  intercept,
  isSound,
  link,
  panel,
  settled,
  shows,
  textOf,
  violations,
  visit,
  WAYS,
} from './browser.js';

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
    domains: [
      { id: 0, size: '64GiB' },
      { id: 1, size: '64GiB', hugePages: { '1GiB': 16 } },
    ],
  });
  await server.admin.execute({ type: 'AdmitTenant', ...acme, domainset: 'prefer:0' });
  return { ...server, signedIn: { url: server.url, token: ADMIN_TOKEN } };
}

const effectOn = (page: Page) => panel(page, 'Effect');

async function previewAndConfirm(page: Page, verb: string, press = (target) => target.click()) {
  await press(button(page, 'Preview'));
  await shows(effectOn(page), 'Nothing has been written');
  await fill(page, { Reason: `to ${verb}` });
  await press(button(page, verb));
}

async function choose(page: Page, title: string) {
  await link(page, 'All tasks').click();
  await link(page, title).click();
}

it('takes an empty log to a host in use, with a preview and a reason for each step', async () => {
  const { url, admin } = await serve();
  const page = await visit({ url, token: ADMIN_TOKEN }, '/');
  const effect = effectOn(page);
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
  const row = (number: number) => page.getByRole('group', { name: `Row ${number}` });

  await link(page, 'Add the first').click();
  await fill(page, { Host: 'db9', Topology: 'NUMA node(s): 2' });
  await shows(page.getByRole('alert'), 'this is lscpu output');
  await fill(page, { Topology: NUMACTL });
  await fill(row(2), { Watermark: '1GiB' });
  await choose(page, 'Free');
  await choose(page, 'Add a host');
  expect(await field(page, 'Topology').inputValue()).toBe(NUMACTL);
  await confirm('Add the host', '96 GiB in 2 domains');

  await choose(page, 'Admit a tenant');
  await fill(page, { Tenant: 'acme', Domainset: 'prefer:1', Limit: '48GiB' });
  await field(page, 'Host').selectOption('db9');
  await confirm('Admit the tenant', /acme was assigned prefer:1\/0-1.* a limit of 48 GiB/);

  await choose(page, 'Allocate');
  await field(page, 'Tenant').selectOption('acme');
  await fill(page, { Size: '50GiB', Allocation: 'pool', Lease: 'an hour' });
  await button(page, 'Preview').click();
  await shows(effect.getByRole('alert'), /^Lease: /);
  await fill(page, { Lease: '3600' });
  await button(page, 'Preview').click();
  await shows(effect.getByRole('alert'), '48 GiB');
  expect(await button(page, 'Allocate it').isDisabled()).toBe(true);
  await fill(page, { Size: '40GiB' });
  await confirm('Allocate it', /9 GiB on domain 0, 31 GiB on domain 1. That leaves domain 1 low/);

  await choose(page, 'Change a policy');
  await fill(page, { Domainset: 'fixed:1' });
  await confirm('Assign the policy', 'That strands 9 GiB on domain 0');

  await choose(page, 'Change a quota');
  await fill(page, { Limit: '32GiB' });
  await field(page.getByRole('group', { name: 'Reservations' }), 'Domain 1').fill('8GiB');
  await confirm('Set the quota', /limit of 32 GiB; reserved 8 GiB on domain 1.* holds 8 GiB more/);

  await choose(page, 'Edit workload rules');
  await button(page, 'Add a row').click();
  await fill(row(1), { Match: 'vm:acme-*', Cells: '1' });
  await field(row(1), 'Pinned').check();
  await confirm('Save the rules', 'acme now has 1 workload rule');

  await choose(page, 'Update the domains');
  await fill(row(1), { 'Huge pages': '2MiB=512' });
  await confirm('Save the domains', 'The host now has 96 GiB');

  await choose(page, 'Free');
  await fill(page, { Allocation: 'pool', Size: '10GiB' });
  await confirm('Free it', 'acme freed part of pool: 10 GiB on domain 1');

  await effect.getByRole('link').click();
  await shows(
    panel(page, 'Partitions'),
    'acme round-robin:1 30 GiB 32 GiB 94% reserves 8 GiB on domain 1 9 GiB stranded',
  );
  const { domains, tenants } = await admin.ask('host', { host: 'db9' });
  expect(tenants[0]!.workloads).toEqual([{ match: 'vm:acme-*', cells: 1, pinned: true }]);
  expect(domains).toMatchObject([
    { cpus: [0, 1, 2, 3], distances: [10, 21], hugePages: [{ count: 512 }] },
    { minFree: 2 ** 18 },
  ]);
}, 120_000);

it.each(WAYS)(
  "drains, renews, resizes and moves from a host's page, %s",
  async (_, options, press) => {
    const { signedIn, admin } = await serveOneHost();
    await given(admin, { type: 'Allocate', ...acme, allocation: 'pool', size: '1GiB', ttl: 60 });
    const page = await visit(signedIn, '/hosts/db9', options);
    for (const [name, values, verb, done] of [
      ['Renew pool', { Lease: '7200' }, 'Renew it', 'acme renewed pool'],
      ['Resize pool', { Size: '2GiB' }, 'Resize it', 'to 2 GiB on domain 0'],
      ['Move pool', { To: 'fixed:1' }, 'Move it', 'to 2 GiB on domain 1'],
      ['Drain', {}, 'Save the settings', 'now is draining'],
      ['Resume', {}, 'Save the settings', 'now has round-robin'],
    ] as const) {
      await go(page, '/hosts/db9');
      await settled(page);
      await press(link(page, name));
      await fill(page, values);
      await previewAndConfirm(page, verb, press);
      await shows(effectOn(page), new RegExp(`Done.* ${done}`));
    }
    await isSound(page);
  },
  120_000,
);

it("follows a running workload's move to its end, with a stand-in for the agent", async () => {
  const { signedIn, admin } = await serveOneHost();
  const db = { ...acme, allocation: 'db' };
  await given(admin, {
    type: 'Allocate',
    ...db,
    size: '1GiB',
    workload: 'unit:db.service',
    instance: 'systemd:1',
  });
  const page = await visit(signedIn, '/administer?do=move&host=db9&tenant=acme&allocation=db&to=1');
  await button(page, 'Preview').click();
  await shows(effectOn(page), 'No agent is running on db9');

  await given(admin, { type: 'RecordUsage', host: 'db9', usage: {}, validForSeconds: 600 });
  await previewAndConfirm(page, 'Move it');
  await shows(effectOn(page), "The host's agent is carrying it out");
  await given(admin, {
    type: 'FinishMove',
    ...db,
    placement: { 0: '1GiB' },
    obstacle: 'Its pages are pinned.',
  });
  await shows(effectOn(page), 'It was not carried out in full. Its pages are pinned.');
});

it('has an input for every field of every command that has a form', async () => {
  const { signedIn } = await serveOneHost();
  const page = await visit(signedIn, '/administer?host=db9&tenant=acme');
  for (const { type, title, verb } of Object.values(TASKS)) {
    await link(page, title).click();
    await button(page, verb).waitFor();
    const names = [...fieldsOf(COMMAND_SHAPES[type]).values()].flatMap(({ name, rule }) =>
      WITHOUT_INPUT.includes(name)
        ? []
        : [name, ...Object.keys(rule.schema.items?.properties ?? {})],
    );
    if (names.includes('match') || type === 'RegisterHost') await button(page, 'Add a row').click();
    for (const name of names)
      await page
        .locator('label, legend')
        .getByText(LABELS[name]!, { exact: true })
        .first()
        .waitFor();
    await link(page, 'All tasks').click();
  }
}, 120_000);

it('draws what a request for huge pages leaves as the service decides it', async () => {
  const { signedIn } = await serveOneHost();
  const page = await visit(signedIn, '/administer?do=allocate&host=db9&tenant=acme');
  await fill(page, { Size: '4GiB', 'Huge pages': '1GiB' });
  await button(page, 'Preview').click();
  const bar = page.getByRole('figure', { name: 'After' }).getByRole('img').last();
  expect(await bar.getAttribute('aria-label')).toBe(
    'Domain 1: acme 4 GiB, idle huge pages 12 GiB, 48 GiB not granted',
  );
});

it('does not know what became of a write whose answer was lost, and writes it only once', async () => {
  const { signedIn, admin } = await serveOneHost();
  const page = await visit(signedIn, '/administer?do=allocate&host=db9&tenant=acme');
  await intercept(page, '**/v1/commands*', (route) => route.fetch().then(() => route.abort()), {
    times: 1,
  });
  await fill(page, { Size: '1GiB' });
  await previewAndConfirm(page, 'Allocate it');
  await shows(effectOn(page), 'may or may not have been written');
  expect(await textOf(effectOn(page))).not.toContain('Nothing has been written');
  expect(await button(page, 'Preview').isDisabled()).toBe(true);

  await page.reload();
  await button(page, 'Send it again').click();
  await shows(effectOn(page), /Done.* 1 GiB on domain 0/);
  expect((await admin.ask('allocations', {})).items).toHaveLength(1);
});

it('shows a refusal at confirmation alone, and decides anew afterwards', async () => {
  const { signedIn, admin } = await serveOneHost();
  const page = await visit(signedIn, '/administer?do=allocate&host=db9&tenant=acme');
  await fill(page, { Size: '2GiB', Reason: 'more' });
  await button(page, 'Preview').click();
  await shows(effectOn(page), 'Nothing has been written');
  await given(admin, { type: 'SetQuota', ...acme, limit: '1GiB' });
  await button(page, 'Allocate it').click();
  await shows(effectOn(page), /^Effect It was refused\. (?!.*Preview\.)/);

  await given(admin, { type: 'SetQuota', ...acme, limit: null });
  await previewAndConfirm(page, 'Allocate it');
  await shows(effectOn(page), 'Done.');
});

it("never undoes another administrator's newer change", async () => {
  const { signedIn, admin } = await serveOneHost();
  const page = await visit(signedIn, '/administer?do=quota&host=db9&tenant=acme');
  const reservations = page.getByRole('group', { name: 'Reservations' });
  const reserve = (amounts: object) =>
    given(admin, { type: 'SetQuota', ...acme, reservations: amounts });
  await fill(reservations, { "Domain 1's 1 GiB pages": '2GiB' });
  await fill(page, { Reason: 'mine' });
  await button(page, 'Preview').click();
  await shows(effectOn(page), 'Nothing has been written');
  await reserve({ 0: '3GiB' });
  await button(page, 'Set the quota').click();
  await shows(effectOn(page), 'The host has changed since the preview');
  await previewAndConfirm(page, 'Set the quota');
  await shows(effectOn(page), /Done.* reserved 3 GiB on domain 0, 2 GiB on domain 1's 1 GiB pages/);

  await eventually(
    async () => (await field(reservations, "Domain 1's 1 GiB pages").inputValue()) === '2GiB',
  );
  await fill(reservations, { 'Domain 0': '4GiB' });
  await reserve({ 0: '5GiB' });
  await button(page, 'Preview').click();
  await shows(effectOn(page), 'Reservations: somebody else has changed this');
});

it('stays who it is when a link signs another tab in, and is quiet on a page that it may not see', async () => {
  const server = await serveOneHost();
  await given(server.admin, {
    type: 'RegisterHost',
    host: 'db8',
    domains: [{ id: 0, size: '1GiB' }],
  });
  const first = await visit(server.signedIn, '/');
  await shows(first.getByRole('banner'), 'token:admin');
  const token = await server.token({ name: 'acme', role: 'tenant', tenant: 'acme' });
  const second = await first.context().newPage();
  await second.goto(`${server.url}/hosts/db8#token=${token}`);
  await shows(second.getByRole('alert').first(), 'This token may not see that');

  let requests = 0;
  second.on('request', () => requests++);
  await second.waitForTimeout(2_000);
  expect(requests).toBeLessThan(10);
  await shows(first.getByRole('banner'), 'token:admin');
  await first.reload();
  await shows(first.getByRole('banner'), 'token:admin');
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
  await shows(page.getByRole('navigation'), /^Fleet Incidents Tenants Audit What if$/);
  await server.admin.revokeToken({ name: 'audit' });
  await page.getByRole('link', { name: 'Fleet' }).click();
  await shows(page.locator('h1'), 'Sign in');

  await signIn(ADMIN_TOKEN);
  await button(page, 'Sign out').click();
  await page.reload();
  await signIn(ADMIN_TOKEN);
  const refused = page.waitForResponse(/stream\?host=db8/);
  await go(page, '/hosts/db8');
  await shows(page.getByRole('alert'), 'Did you mean "db9"?');
  await refused;
  expect(await textOf(page.getByRole('banner'))).toContain('Live');
  await go(page, '/hosts/db9');
  await shows(panel(page, 'Domains'), '0 B of 64 GiB');

  await server.stop('SIGKILL');
  await shows(page.getByRole('banner'), 'Out of date');
  expect(await textOf(panel(page, 'Domains'))).toContain('0 B of 64 GiB');
});
