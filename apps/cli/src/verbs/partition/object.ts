import { formatPages, orThrow, toPages } from '@domainset/domain';
import { listVerb } from '../../list-verb.js';
import { tenantVerb, verb, type Verbs, wholeNumber } from '../../options.js';
import { objectTable } from '../../render/records.js';
import { writeAndConfirm } from './stored.js';

export const objectVerbs: Verbs = (program, session) => {
  const group = verb(program, 'object', "add, remove or list tenants' files and memory regions");

  tenantVerb(group, 'add', "add an object; its own domainset comes before any thread's", [
    'object add db1 acme shared-buffers --domainset interleave --stride 2MiB',
  ])
    .argument('<object>')
    .option('--stride <amount>', 'the width of an interleaved stripe (default: 2MiB)')
    .option('--color <number>', 'shifts the domain of the first stripe', wholeNumber)
    .option('--domainset <set>', "its own domainset, within the tenant's")
    .action(async (host, tenant, object, { stride, color, domainset, ...options }) => {
      await writeAndConfirm(
        session,
        { type: 'CreateObject', host, tenant, object, stride, color, domainset },
        options,
        ({ pageSize, domainset: stored }) => {
          const width = stride && formatPages(orThrow(toPages(stride, pageSize)), pageSize);
          const has = [domainset && stored, width && `a stride of ${width}`]
            .filter(Boolean)
            .join(' and ');
          return `Added object ${object} to ${tenant}.${has && ` It has ${has}.`}`;
        },
      );
    });

  tenantVerb(group, 'remove', 'remove an object that holds nothing', [
    'object remove db1 acme shared-buffers',
  ])
    .argument('<object>')
    .action(async (host, tenant, object, options) => {
      const command = { type: 'RemoveObject', host, tenant, object } as const;
      await session.write(command, options, () => `Removed object ${object} from ${tenant}.`);
    });

  listVerb(group, session, {
    name: 'list',
    summary: 'list objects with their strides and domainsets',
    examples: ['object list db1 acme'],
    fetch: (filter) => session.all('objects', filter),
    render: objectTable,
  });
};
