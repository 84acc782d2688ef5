import '@fontsource-variable/inter/wght.css';
import '@fontsource-variable/jetbrains-mono/wght.css';
import './styles/tokens.css';
import './styles/base.css';
import './styles/controls.css';
import './styles/layout.css';
import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { present } from '@domainset/domain';
import { ExactMoment } from './moment/exact-moment.js';
import { SessionGate } from './service/session.js';
import { watchTokens } from './service/token.js';
import { Shell } from './shell/shell.js';
import { SignIn } from './shell/sign-in.js';
import { applyTheme } from './shell/theme.js';

watchTokens();
applyTheme();

createRoot(present(document.getElementById('console') ?? undefined, 'the root element')).render(
  <StrictMode>
    <SessionGate signedOut={SignIn}>
      <ExactMoment>
        <Shell />
      </ExactMoment>
    </SessionGate>
  </StrictMode>,
);
