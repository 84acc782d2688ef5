import { plural, shellWord } from '@domainset/domain';
import { verb, type Verbs } from '../../options.js';
import { plain } from '../../render/text.js';
import { writeCheckpoint } from './checkpoint-file.js';

export const checkpointVerb: Verbs = (program, session) => {
  verb(program, 'checkpoint', 'write the head of every stream to a small file, to keep elsewhere', [
    'checkpoint 2026-03.checkpoint',
    'checkpoint | ssh vault "cat > 2026-03.checkpoint"',
  ])
    .argument('[file]', 'a new file (default: standard output)', '-')
    .action(async (file) => {
      const checkpoint = await session.ask('checkpoint', {});
      if (file === '-') return session.output.json(checkpoint);
      await writeCheckpoint(file, checkpoint);
      const count = checkpoint.heads.length + (checkpoint.recordings?.length ?? 0);
      await session.show(
        checkpoint,
        () =>
          `Wrote the heads of ${plural(count, 'stream')} to ${plain(file)}. ` +
          "Keep it where the log's writers cannot change it.\n" +
          `Later: domainset verify --against ${plain(shellWord(file))}`,
      );
    });
};
