import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Cli } from '../support/cli.js';
import { ADMIT, GIB, numactl, REGISTER, withDb1 } from './db1.js';

const FAR = {
  type: 'RegisterHost',
  host: 'cxl',
  domains: [
    { id: 0, size: '64GiB', cpus: '0-3' },
    { id: 1, size: '0GiB', cpus: '4-7' },
    { id: 2, size: '256GiB' },
  ],
};

it('takes pools, a reserve and settings for a host, and grants from them', async () => {
  const cli = new Cli();
  const add = 'host add kvm --from - --huge-pages 1g=8,1/1GiB=4 --system-reserve 2g --patience 10m';
  expect(await cli.ok(add, { input: numactl() })).toContain(
    'That includes 12 huge pages of 1 GiB and 4 GiB for the system. Memory spills to the nearest ' +
      'domain. Memory is kept for the oldest waiter after 10 minutes.',
  );
  await cli.ok('tenant add kvm acme --reserve 0/1g=1g');
  expect(await cli.ok('alloc kvm acme 5.5g --huge-pages 1g --cells 2 --workload vm:a')).toContain(
    "Granted a1 to acme: 3 GiB on domain 0's 1 GiB pages, 3 GiB on domain 1's 1 GiB pages.",
  );
  await cli.ok('host update kvm --system-reserve 0=4g --huge-pages 1/2m=512');
  await cli.ok('host configure kvm --patience none --mode enforce');

  const view = await cli.json('host show kvm');
  expect(view).toMatchObject({ fallback: 'nearest', mode: 'enforce' });
  expect(view).not.toHaveProperty('patience');
  expect(view.domains.map(({ free }) => free / GIB)).toEqual([116, 121]);
  expect(await cli.ok('host show kvm')).toMatch(/^ +1 +1 GiB +3 +4 /m);
  expect(await cli.ok('tenant show kvm acme')).toMatch(/^0\/1GiB +3 GiB +5 GiB +1 GiB$/m);
  expect(await cli.ok('allocation list')).toMatch(/2 cells of 1 GiB pages +vm:a$/m);
  expect((await cli.run('host update kvm --huge-pages 7/1g=1')).stderr).toContain('no domain 7');
});

it('refuses requests between drain and resume', async () => {
  const cli = await withDb1();
  await cli.ok('host drain db1');
  expect((await cli.run('alloc db1 acme 1g')).stderr).toContain('EBUSY');
  await cli.ok('host resume db1');
  await cli.ok('alloc db1 acme 1g');
});

it('leases, renews, and leaves the end of a wait with the ledger', async () => {
  const cli = await withDb1();
  const hoursLeft = ({ expiresAt }) => Math.round((Date.parse(expiresAt) - Date.now()) / 3.6e6);
  expect(hoursLeft(await cli.json('alloc db1 acme 200g --name job --ttl 2h'))).toBe(2);
  expect(hoursLeft(await cli.json('renew db1 acme job --ttl 1d'))).toBe(24);

  const queued = await cli.json('alloc db1 acme 200g --queue --timeout 3h --request-id r');
  expect([queued.status, hoursLeft(queued)]).toEqual(['queued', 3]);
  expect(await cli.json('alloc db1 acme 200g --queue --timeout 1h --request-id r')).toEqual(queued);
  expect((await cli.run('alloc db1 acme 200g --timeout 1s')).stderr).toContain('EAGAIN');
});

it('confirms what was stored, and warns of what cannot be meant', async () => {
  const cli = await withDb1(FAR);
  const added = await cli.run('tenant add cxl acme --limit 1t');
  expect(added.stdout).toContain('It has first-touch:0,2, and a limit of 1 TiB.');
  expect(added.stderr).toMatch(/far memory \(domain 2\).*"main"[^]*has only 320 GiB/);
  expect(await cli.run('tenant add cxl near --domainset main')).toMatchObject({ stderr: '' });

  for (const dryRun of [' --dry-run', '']) {
    const set = await cli.run(`policy set cxl acme --interleave=0-1${dryRun}`);
    expect(set.stdout).toContain('Assigned interleave:0 to acme.');
    expect(set.stderr).toMatch(/domain 1 has no memory[^]*has only 64 GiB/i);
  }
  const quota = await cli.run('--json tenant quota cxl acme --limit 1g --reserve 0=3g');
  expect(JSON.parse(quota.stdout).ok).toBe(true);
  expect(quota.stderr).toContain('2 GiB is kept for nobody');
});

describe('a guest', () => {
  const xml = (gib: number) => `<domain type='kvm'><name>web-1</name>
  <memory unit='GiB'>${gib + 2}</memory>
  <memoryBacking><hugepages><page size='1' unit='GiB' nodeset='1'/></hugepages></memoryBacking>
  <numatune><memnode cellid='0' mode='strict' nodeset='1'/><memnode cellid='1' mode='strict' nodeset='0'/></numatune>
  <cpu><numa><cell id='0' cpus='0' memory='2' unit='GiB'/><cell id='1' cpus='1' memory='${gib}' unit='GiB'/></numa></cpu>
</domain>`;
  const domains = REGISTER.domains.map((domain) => ({ ...domain, hugePages: { '1GiB': 4 } }));
  const withKvm = () => withDb1({ ...REGISTER, host: 'kvm', domains }, { ...ADMIT, host: 'kvm' });

  it('is fitted and granted by its XML, all or nothing', async () => {
    const cli = await withKvm();
    expect(await cli.ok('fit acme --from -', { input: xml(4) })).toMatch(
      /^kvm [^]*db1 has no pool/m,
    );
    const refused = await cli.run('alloc kvm acme --from -', { input: xml(5) });
    expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining('ENOMEM') });
    expect(await cli.ok('alloc --fit acme --from - --name web', { input: xml(4) })).toContain(
      'Granted web.0 to acme on kvm: 2 GiB on domain 1.\n' +
        "Granted web.1 to acme on kvm: 4 GiB on domain 0's 1 GiB pages.",
    );
    expect(await cli.run('host drain kvm --dry-run')).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/acme's vm:web-1: .*db1 has no pool of 1 GiB pages/),
    });
    expect((await cli.run('alloc kvm acme 1g --from -', { input: xml(1) })).status).toBe(2);
  });

  it('is granted by its Proxmox configuration, and a drain finds it a place', async () => {
    const cli = await withKvm();
    writeFileSync(join(cli.folder, '100.conf'), 'cores: 2\nmemory: 8192\nnuma: 1\nsockets: 2\n');
    expect(await cli.ok('alloc kvm acme --from 100.conf')).toContain('4 GiB on domain 0, 4 GiB on');
    expect(await cli.ok('host drain kvm --dry-run')).toMatch(/^acme +vm:100 +8 GiB +db1 /m);
    expect(await cli.json('host show kvm')).toMatchObject({ draining: false });
  });
});
