// Writes every file that follows from the code. With --check it fails if one is out of date.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { commandsPage } from './commands-page.js';
import { eventsPage } from './events-page.js';
import { queryRoutes } from './query-routes.js';
import { routesPage } from './routes-page.js';
import { verbsPage } from './verbs-page.js';

const FILES: Readonly<Record<string, () => string>> = {
  'libs/client/src/query-routes.ts': queryRoutes,
  'docs/reference/verbs.md': verbsPage,
  'docs/reference/commands.md': commandsPage,
  'docs/reference/routes.md': routesPage,
  'docs/reference/events.md': eventsPage,
};

for (const [filepath, make] of Object.entries(FILES)) {
  const text = await format(make(), { ...(await resolveConfig(filepath)), filepath });
  if (!process.argv.includes('--check')) writeFileSync(filepath, text);
  else if (!existsSync(filepath) || readFileSync(filepath, 'utf8') !== text) {
    console.error(`${filepath} is out of date. Run: npm run generate`);
    process.exitCode = 1;
  }
}
