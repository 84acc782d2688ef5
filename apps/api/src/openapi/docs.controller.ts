import { readFile } from 'node:fs/promises';
import { Controller, Get, Header } from '@nestjs/common';
import { packageFile } from '@domainset/machine';
import { openApiDocument } from './document.js';
import type { Json } from './operation.js';

/** The page can load nothing from another origin, and send a token to none. */
const CONTENT_POLICY =
  "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'";

const PAGE = `<!doctype html>
<html lang="en">
  <meta charset="utf-8" />
  <meta name="viewport" content="width=device-width, initial-scale=1" />
  <title>Domainset API</title>
  <link rel="icon" href="data:," />
  <link rel="stylesheet" href="/docs/swagger-ui.css" />
  <main id="api"></main>
  <script src="/docs/swagger-ui.js"></script>
  <script src="/docs/start.js"></script>
</html>
`;

const START = `SwaggerUIBundle({ url: '/openapi.json', dom_id: '#api', validatorUrl: null });\n`;

/** The OpenAPI document, and a page to browse and try it. Neither holds any data. */
@Controller()
export class DocsController {
  private document?: Json;

  @Get('openapi.json')
  openApi(): Json {
    return (this.document ??= openApiDocument());
  }

  @Get('docs')
  @Header('content-type', 'text/html; charset=utf-8')
  @Header('content-security-policy', CONTENT_POLICY)
  page(): string {
    return PAGE;
  }

  @Get('docs/start.js')
  @Header('content-type', 'text/javascript; charset=utf-8')
  start(): string {
    return START;
  }

  @Get('docs/swagger-ui.js')
  @Header('content-type', 'text/javascript; charset=utf-8')
  script(): Promise<Buffer> {
    return asset('swagger-ui-bundle.js');
  }

  @Get('docs/swagger-ui.css')
  @Header('content-type', 'text/css; charset=utf-8')
  style(): Promise<Buffer> {
    return asset('swagger-ui.css');
  }
}

const assets = new Map<string, Promise<Buffer>>();

/** Read once, so that many readers at a time share one copy. */
function asset(name: string): Promise<Buffer> {
  const bytes = assets.get(name) ?? readFile(packageFile('dist', 'cli', name));
  assets.set(name, bytes);
  return bytes;
}
