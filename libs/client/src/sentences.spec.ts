import { decide, EVENT_TYPES, unregisteredHost } from '@domainset/domain';
import { randomCommands, timeOfCommand } from '../../domain/src/testing/index.js';
import { describeEvent, describePages } from './sentences.js';

it('has a whole sentence for every type of event', () => {
  const sentences = new Map<string, string[]>();
  let host = unregisteredHost('h');
  const commands = randomCommands(1, { host: 'h', length: 3000, isModern: true });
  for (const [index, command] of commands.entries()) {
    const { events, state } = decide(host, command, { time: timeOfCommand(index) });
    for (const event of events) {
      sentences.set(event.type, [...(sentences.get(event.type) ?? []), describeEvent(event, 4096)]);
    }
    host = state;
  }
  expect([...sentences.keys()].sort()).toEqual(EVENT_TYPES.toSorted());
  expect([...sentences.values()].flat().join('\n')).not.toMatch(/undefined|null|NaN|\[object/);
});

it('names a few domains, and counts many', () => {
  const many = Object.fromEntries(Array.from({ length: 16 }, (_, id) => [id, 256]));
  expect(describePages({ 0: 256, 3: 1 }, 4096)).toBe('1 MiB on domain 0, 4 KiB on domain 3');
  expect(describePages(many, 4096)).toBe('16 MiB over 16 domains');
  expect(describePages({}, 4096)).toBe('nothing');
});
