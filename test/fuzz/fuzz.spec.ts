import { spawnSync } from 'node:child_process';

const run = (program: string, ...args: string[]) =>
  spawnSync(process.execPath, ['scripts/run.js', `test/fuzz/${program}.ts`, ...args], {
    encoding: 'utf8',
  });

test('every reader gives a value or a clear refusal, within its memory and time', () => {
  const { status, stdout, stderr } = run('main', '--seeds', '200');
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  for (const line of stdout.trim().split('\n')) {
    expect(line).toMatch(/^\w+: [1-9]\d* values, [1-9]\d* refusals$/);
  }
});

test('the harness names the input of each kind of fault', () => {
  const { status, stderr } = run('faulty', '--seeds', '20', '--seconds', '1');
  expect(status).toBe(1);
  expect(stderr.match(/^\w+, seed \d+, saved as .*/gm)).toEqual([
    expect.stringMatching(/^throws.*SyntaxError/),
    expect.stringMatching(/^mumbles.*unclear refusal/),
    expect.stringMatching(/^miscounts.*bytes is NaN/),
    expect.stringMatching(/^stalls.*never answered/),
    expect.stringMatching(/^spins.*no answer in 1 s/),
    expect.stringMatching(/^hoards.*memory limit/),
  ]);
});
