import { COMMAND_SHAPES, fieldsOf } from '@domainset/application';
import { fieldList, page } from './markdown.js';

export function commandsPage(): string {
  // It has no fields of its own.
  const shared = fieldsOf(COMMAND_SHAPES.RetireHost);
  const commands = Object.entries(COMMAND_SHAPES).sort(([a], [b]) => a.localeCompare(b, 'en'));
  return page(
    'Commands',
    'One JSON shape serves `batch`, HTTP and the library. `?` marks an optional field.',
    'Every command has a `type`, which is one of the headings below, and:',
    fieldList(shared.values()),
    commands.flatMap(([type, shape]) => [
      `## ${type}`,
      `${shape.summary}. Roles: ${shape.roles.join(', ')}.${shape.isStep ? '' : ' Not a step of a Transact.'}`,
      fieldList([...fieldsOf(shape)].flatMap(([key, field]) => (shared.has(key) ? [] : [field]))),
    ]),
  );
}
