import { COMMAND_SHAPES, readCommand, schemaOf } from '@domainset/application';
import { LABELS } from '../../ui/labels.js';
import { fieldsIn } from './fields.js';
import { TASKS, WITHOUT_FORM } from './tasks.js';
import { commandFields, conflictsOf, valuesOf } from './values.js';

const formOf = (type) => fieldsIn(schemaOf(COMMAND_SHAPES[type]));

it('has a form for every command that is not for agents alone', () => {
  const placed = [...Object.values(TASKS).map(({ type }) => type), ...WITHOUT_FORM];
  expect(placed.sort()).toEqual(Object.keys(COMMAND_SHAPES).sort());
});

it.each(Object.values(TASKS))('has plain words for every field of $type', ({ type }) => {
  const fields = formOf(type).flatMap((field) => [field, ...field.columns]);
  expect(fields.filter(({ name }) => !LABELS[name])).toEqual([]);
  expect(fields.filter(({ hint }) => /null|[{}"]/i.test(hint!))).toEqual([]);
});

it('gives back the command whose values it shows', () => {
  const domain = { id: 0, size: '8GiB', cpus: '0-3', distances: [10], devices: ['eth0', 'eth1'] };
  const fields = { domains: [{ ...domain, hugePages: { '2MiB': 8, '1GiB': 1 } }] };
  const about = { type: 'UpdateTopology', host: 'db1' };
  const again = commandFields(formOf(about.type), valuesOf(fields), {});
  expect(readCommand({ ...about, ...again })).toEqual({ ...about, ...fields });
});

it("keeps another's newer value for a pool that was not edited, and notices one that was", () => {
  const edits = { 'reservations.0': { value: '2GiB', base: '1GiB' } };
  const latest = { limit: '9GiB', 'reservations.0': '1GiB', 'reservations.1': '3GiB' };
  expect(commandFields(formOf('SetQuota'), latest, edits)).toEqual({
    reservations: { 0: '2GiB', 1: '3GiB' },
  });
  expect(conflictsOf(latest, edits)).toEqual([]);
  expect(conflictsOf({ 'reservations.0': '4GiB' }, edits)).toEqual(['reservations.0']);
});
