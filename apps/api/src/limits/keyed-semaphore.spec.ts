import { setImmediate } from 'node:timers/promises';
import { KeyedSemaphore } from './keyed-semaphore.js';

it("queues a caller's excess work in order, without delaying other callers", async () => {
  const semaphore = new KeyedSemaphore(4);
  const running = new Map();
  const run = (name, weight) =>
    semaphore.run(name[0], weight, () => new Promise((...end) => running.set(name, end)));
  const failed = run('a1', 3).catch((error) => error);
  void [run('a2', 3), run('a3', 1), run('a4', 1), run('b1', 4)];
  await setImmediate();
  expect([...running.keys()]).toEqual(['a1', 'b1']);

  running.get('a1')[1]('failure');
  expect(await failed).toBe('failure');
  await setImmediate();
  expect([...running.keys()]).toEqual(['a1', 'b1', 'a2', 'a3']);
});
