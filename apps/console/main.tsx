import { render } from 'preact';
import { Gate, NotAdminGate } from './components/gate';
import { applyPreferences } from './preferences';
import { startRouting } from './route';
import { establishSession, isRefusal, signIn } from './session';
import { Shell } from './shell';
import { text } from './text';

applyPreferences();
establishSession().then(
  (isSignedIn) => {
    if (!isSignedIn) return;
    startRouting();
    render(<Shell />, document.body);
  },
  (error: Error) =>
    render(
      isRefusal(error) ? (
        <NotAdminGate />
      ) : (
        <Gate
          title={text.signInFailed}
          detail={isSecureContext ? error.message : text.needsHttps}
          action={text.retry}
          onAction={signIn}
        />
      ),
      document.body,
    ),
);
