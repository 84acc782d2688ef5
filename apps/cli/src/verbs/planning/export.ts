import { InvalidArgumentError } from '@commander-js/extra-typings';
import { EXPORT_FORMATS, type ExportFormat } from '@domainset/text';
import { atOption, verb, type Verbs, wholeNumber } from '../../options.js';

export const exportVerb: Verbs = (program, session) => {
  verb(program, 'export', "write a tenant's partition for another tool", [
    'export db1 acme --format systemd > /etc/systemd/system/domainset_acme.slice',
    'export db1 acme --format docker',
    'export kvm1 acme --allocation web-1 --vcpus 8 --format libvirt',
  ])
    .argument('<host>')
    .argument('<tenant>')
    .requiredOption('--format <format>', EXPORT_FORMATS.join(', '), readFormat)
    .option('--allocation <name>', 'write one grant, with its cells and huge pages')
    .option('--vcpus <count>', "a guest's number of CPUs", wholeNumber)
    .addOption(atOption())
    .action(async (host, tenant, { at, ...options }) => {
      const answer = await session.ask('export', {
        host,
        tenant,
        ...options,
        at: await session.when(at),
      });
      if (session.options.json) return session.output.json(answer);
      await session.output.raw(answer.text);
      for (const warning of answer.warnings) await session.warn(warning);
    });
};

function readFormat(text: string): ExportFormat {
  const format = EXPORT_FORMATS.find((each) => each === text.toLowerCase());
  if (format) return format;
  throw new InvalidArgumentError(`Give one of ${EXPORT_FORMATS.join(', ')}.`);
}
