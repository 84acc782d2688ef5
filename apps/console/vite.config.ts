import { resolve } from 'node:path';
import { defineConfig } from 'vite';

const fromRoot = (path: string): string => resolve(import.meta.dirname, '../..', path);

export default defineConfig({
  root: import.meta.dirname,
  cacheDir: fromRoot('.cache/vite'),
  resolve: {
    alias: {
      '@domainset/domain': fromRoot('libs/domain/src/index.ts'),
      '@domainset/client': fromRoot('libs/client/src/index.ts'),
    },
  },
  build: {
    outDir: fromRoot('dist/console'),
    emptyOutDir: true,
    // The content security policy allows no data: addresses.
    assetsInlineLimit: 0,
    license: { fileName: 'licenses.md' },
    reportCompressedSize: false,
    chunkSizeWarningLimit: 700,
    // Some packages have "use client" directives, which matter only for server-side React.
    rolldownOptions: { checks: { moduleLevelDirective: false } },
  },
  server: { proxy: { '/v1': process.env.DOMAINSET_SERVER ?? 'http://127.0.0.1:7420' } },
});
