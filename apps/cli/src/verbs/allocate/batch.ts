import type { Answer } from '@domainset/application';
import { isRefusal, type Refusal, refuse, within } from '@domainset/domain';
import { type Line, readLines } from '@domainset/text';
import { EXIT, statusOf } from '../../exit.js';
import { streamInput } from '../../input.js';
import { verb, type Verbs } from '../../options.js';

/** Room for 1,024 domains with a full table of distances. */
const MOST_LINE_BYTES = 8 * 1024 * 1024;

/** A line that is not blank: its JSON value, or why it has none. */
type Parsed = { readonly line: number } & ({ readonly value: unknown } | Refusal);

export const batchVerb: Verbs = (program, session) => {
  verb(program, 'batch', 'run commands in JSON, one a line, and print a result for each', [
    'batch commands.jsonl',
    'batch - --dry-run < commands.jsonl',
  ])
    .argument('<file>', 'a file, or "-" for standard input')
    .option('--dry-run', 'decide each after the one before, and write nothing')
    .action(async (file, { dryRun }) => {
      const unanswered: Parsed[][] = [];
      async function* commands(): AsyncGenerator<unknown[]> {
        for await (const lines of readLines(streamInput(file), MOST_LINE_BYTES)) {
          const parsed = lines.flatMap(parseLine);
          unanswered.push(parsed);
          yield parsed.flatMap((each) => ('value' in each ? [each.value] : []));
        }
      }

      const service = await session.service({ create: !dryRun });
      for await (const answers of service.batch(commands(), { dryRun })) {
        const results = inLineOrder(unanswered.shift() ?? [], answers);
        await session.output.jsonLines(results);
        for (const result of results) session.status = Math.max(session.status, statusOf(result));
        // Stop: later commands may depend on ones that were lost, and a closed pipe hides results.
        // ones, or run with nobody to see their results.
        if (session.output.closed.aborted) session.status = EXIT.brokenPipe;
        if (session.status > EXIT.refused) return;
      }
    });
};

function parseLine(line: Line): Parsed[] {
  if ('refusal' in line) return [{ line: line.number, ...line.refusal }];
  const text = line.text.trim();
  if (text === '') return [];
  try {
    return [{ line: line.number, value: JSON.parse(text) }];
  } catch (error) {
    const message = `this is not JSON (${(error as Error).message}). ${remedyFor(text)}`;
    return [{ line: line.number, ...refuse('EINVAL', message) }];
  }
}

function remedyFor(text: string): string {
  if (/[“”]/.test(text)) return 'Replace its curly quotes with straight ones.';
  if (text.startsWith('[')) return `Turn an array into a command a line with: jq -c '.[]'`;
  return 'Write one whole command on each line, with no comma after it and no comments.';
}

function inLineOrder(parsed: readonly Parsed[], answers: readonly Answer[]): Answer[] {
  const pending = answers.values();
  return parsed.map((each) => {
    const answer = isRefusal(each) ? each : (pending.next().value as Answer);
    const { line } = each;
    return answer.ok ? answer : { ...answer, ...within(`line ${line}`, answer), line };
  });
}
