import { explainReport } from '@domainset/analysis';
import type { OomExplanation } from '@domainset/application';
import { orThrow, plural, RefusalError } from '@domainset/domain';
import { decodeText, MAX_OOM_BYTES, parseOomReports } from '@domainset/text';
import { readInput, sourceName } from '../../input.js';
import { paragraphs, plain, style } from '../../render/text.js';
import { formatTime } from '../../render/time.js';
import type { Session } from '../../session.js';
import { renderCaveats, renderFindings, renderParts, renderRemedies } from './findings.js';
import { renderStory } from './render-story.js';

const NO_RECORDING =
  'No recording matches this kill, so who grew and who was entitled is not known. If its host ' +
  'is recorded, name it with --host. If not, run "domainset record" there.';
const MOST_OTHERS = 5;

/** Parses the report locally first, so it is explained even if the store fails or refuses. */
export async function explainOom(
  session: Session,
  file: string,
  { host, pid }: { readonly host?: string; readonly pid?: number },
): Promise<void> {
  const bytes = await readInput(file, MAX_OOM_BYTES);
  const reports = orThrow(await parseOomReports(bytes, sourceName(file), { now: Date.now() }));
  const alone = explainReport(reports, pid);

  const zone = new Intl.DateTimeFormat().resolvedOptions().timeZone;
  const input = { text: orThrow(decodeText(bytes)), host, pid, zone };
  const answer = await session.ask('explainOom', input).catch(async (error: unknown) => {
    if (!(error instanceof RefusalError) || error.code === 'ENOENT') throw error;
    await session.warn(`This is from the report alone. ${error.message}`);
    return alone;
  });
  await session.show(answer, () => paragraphs(render(answer), otherKills(answer)));
}

function render(answer: OomExplanation): string {
  const { story, host, time, outcome, killer, cause } = answer;
  if (story) return renderStory(story);
  const title =
    outcome === undefined ? 'OOM kill' : outcome === 'panic' ? 'Panic' : 'Failed allocation';
  const place = host === undefined ? '' : ` on ${plain(host)}`;
  const wouldHelp = killer !== 'FreeBSD' && !['zone', 'fragmentation', 'requested'].includes(cause);
  return paragraphs(
    style.bold(`${title}${place}${time === undefined ? '' : `, ${formatTime(time)}`}`),
    renderFindings(answer.findings),
    renderParts(answer.parts),
    renderRemedies('What would help:', answer.remedies),
    renderCaveats([...answer.warnings, ...(wouldHelp ? [NO_RECORDING] : [])]),
  );
}

function otherKills({ others }: OomExplanation): string | false {
  const named = others
    .slice(-MOST_OTHERS)
    .map(({ process = '?', pid = '?', line }) => `  ${plain(process)} (pid ${pid}), line ${line}`);
  const lead = `The text has ${plural(others.length, 'other kill')}, which --pid picks from:`;
  return (
    others.length > 0 &&
    [lead, ...(others.length > MOST_OTHERS ? ['  …'] : []), ...named].join('\n')
  );
}
