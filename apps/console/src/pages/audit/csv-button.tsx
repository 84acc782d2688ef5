import { useMutation } from '@tanstack/react-query';
import { Download } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { useSession } from '../../service/session.js';
import { counted } from '../../ui/numbers.js';
import type { Filter } from './filters.js';

export function CsvButton({ filter }: { readonly filter: Filter }): ReactNode {
  const { service } = useSession();
  const [read, setRead] = useState(0);
  const download = useMutation({
    mutationFn: async () => {
      setRead(0);
      const { trailAsCsv } = await import('./csv.js');
      save(await trailAsCsv(service, filter, setRead), 'domainset-audit.csv');
    },
  });
  return (
    <>
      <span role="status" className={download.error ? 'bad' : undefined}>
        {download.isPending ? `${counted(read, 'event')} read…` : download.error?.message}
      </span>
      <button className="button" disabled={download.isPending} onClick={() => download.mutate()}>
        <Download /> CSV
      </button>
    </>
  );
}

function save(content: Blob, name: string): void {
  const link = Object.assign(document.createElement('a'), {
    href: URL.createObjectURL(content),
    download: name,
  });
  link.click();
  URL.revokeObjectURL(link.href);
}
