import type { ReactNode } from 'react';
import { Link, Route, Switch } from 'wouter';
import { AdministerPage } from '../pages/administer/administer-page.js';
import { AllocationPage } from '../pages/allocation/allocation-page.js';
import { AuditPage } from '../pages/audit/audit-page.js';
import { FleetPage } from '../pages/fleet/fleet-page.js';
import { AdvicePage } from '../pages/host/advice-page.js';
import { HostPage } from '../pages/host/host-page.js';
import { IncidentPage } from '../pages/incident/incident-page.js';
import { IncidentsPage } from '../pages/incident/incidents-page.js';
import { TenantPage } from '../pages/tenant/tenant-page.js';
import { TenantsPage } from '../pages/tenant/tenants-page.js';
import { WhatIfPage } from '../pages/what-if/what-if-page.js';
import { Page } from '../ui/page.js';
import { Empty } from '../ui/states.js';

export function Routes(): ReactNode {
  return (
    <Switch>
      <Route path="/" component={FleetPage} />
      <Route path="/hosts/:host">{(names) => <HostPage {...names} />}</Route>
      <Route path="/hosts/:host/tenants/:tenant/allocations/:allocation">
        {(names) => <AllocationPage {...names} />}
      </Route>
      <Route path="/hosts/:host/incidents/:id">{(names) => <IncidentPage {...names} />}</Route>
      <Route path="/hosts/:host/advice">{(names) => <AdvicePage {...names} />}</Route>
      <Route path="/incidents" component={IncidentsPage} />
      <Route path="/tenants" component={TenantsPage} />
      <Route path="/tenants/:tenant">{(names) => <TenantPage {...names} />}</Route>
      <Route path="/audit" component={AuditPage} />
      <Route path="/what-if" component={WhatIfPage} />
      <Route path="/administer" component={AdministerPage} />
      <Route>
        <Page title="Not found">
          <Empty title="There is no page at this address">
            <Link href="/">Go to the fleet</Link>
          </Empty>
        </Page>
      </Route>
    </Switch>
  );
}
