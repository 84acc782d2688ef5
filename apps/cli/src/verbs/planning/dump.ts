import { formatBytes } from '@domainset/domain';
import { formatPartitions, MAX_PARTITIONS_BYTES } from '@domainset/text';
import { either } from '../../either.js';
import { atOption, hostOption, verb, type Verbs } from '../../options.js';

export const dumpVerb: Verbs = (program, session) => {
  verb(program, 'dump', 'write the hosts, partitions and quotas as a file for apply', [
    'dump > partitions.yaml',
    'dump --host db1 --at yesterday | domainset apply -f - --dry-run',
  ])
    .argument('[host]')
    .addOption(hostOption())
    .addOption(atOption())
    .action(async (namedHost, { at, ...options }) => {
      const host = either('host', namedHost, options.host);
      const fleet = await session.ask('dump', { host, at: await session.when(at) });
      const { json } = session.options;
      const text = await formatPartitions(json ? fleet : { hosts: fleet.hosts }, { json });
      await session.output.raw(text);
      if (text.length > MAX_PARTITIONS_BYTES) {
        const limit = formatBytes(MAX_PARTITIONS_BYTES);
        await session.warn(`apply reads at most ${limit}. Dump a host at a time, with --host.`);
      }
    });
};
