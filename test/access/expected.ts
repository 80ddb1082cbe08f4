// What each way in (`ways.ts`) gives after each change (`changes.ts`). It is one table, cut up to fit the page.
// A change marked SQL is made in the operator's own table of users or directory, of which the server gets no signal.
//
//   in      Let in                                      no       Refused
//   code    Asked for the second factor's code          change   Asked for a new password
//           A grant cannot ask: it is refused with that reason
//   enrol   Asked to set up a second factor             ask      interaction_required
//   bare    Let in, and shown no attributes             other    The browser is another user's now
//   told    The app has got a logout token              quiet    It has not
//   barred  Told that they may not use the app
//   a/b     Either will do                              -        The two cannot be combined

/**
 * What is tried anew, with the password from before the change. `pending` had given it before, and now gives its code.
 * `custom as factor` is a grant with `satisfiesSecondFactor`. `passkey` signs in alone, and its user has an app too.
 * `provider` is an upstream account that they have linked. Without the link, it makes another user.
 */
const LOGINS = `
                               pending  login page  password  custom  custom as factor  passkey  provider
nothing                        in       in          in        in      in                in       in
nothing, with a factor         in       code        code      code    in                in       code
disabled                       no       no          no        no      no                no       no
disabled, enabled              no       in          in        in      in                in       in
deleted                        no       no          no        no      no                no       other
renamed                        no       no          no        no      no                in       in
name passed on                 no       in          in        in      in                no       other
made again with its sub        no       in          in        in      in                no       other
password set by admin          no       no          no        in      in                no       other
password set by a link         no       no          no        in      in                no       other
password changed here          no       no          no        in      in                in       in
perennial admin user           no       no          no        in      in                no       other
password change required       change   change      change    change  change            change   change
no longer admin                in       in          in        in      in                in       in
SQL: disabled                  no       no          no        no      no                no       no
SQL: disabled, tried, enabled  no       in          in        in      in                in       in
SQL: deleted                   no       no          no        no      no                no       no
SQL: name passed on            no       in          in        in      in                no       no
SQL: new password              no       no          no        in      in                in       in
SQL: no longer admin           in       in          in        in      in                in       in
signed out everywhere          no       in          in        in      in                in       in
/logout here                   in       in          in        in      in                in       in
end-session here               in       in          in        in      in                in       in
here ended from elsewhere      in       in          in        in      in                in       in
all others signed out          no       in          in        in      in                in       in
sessions expired               in       in          in        in      in                in       in
same user signs in here        in       in          in        in      in                in       in
other user signs in here       in       in          in        in      in                in       in
shop withdrawn here            in       in          in        in      in                in       in
shop's approvals deleted       in       in          in        in      in                in       in
shop's tokens deleted          in       in          in        in      in                in       in
factor turned on here          -        code        code      code    in                -        code
factor turned off here         no       in          in        in      in                in       in
factor reset by admin          no       in          in        in      in                no       in
factor demanded                in       enrol       code      code    in                in       enrol
authority lost                 in       in          barred    in      in                in       in
authority lost, given back     in       in          in        in      in                in       in
one of two authorities lost    in       in          in        in      in                in       in
SQL: authority lost            in       in          barred    in      in                in       in
list narrowed                  in       in          barred    in      in                in       in
list set, emptied              in       in          in        in      in                in       in
list set, with the user on it  in       in          in        in      in                in       in
list widened                   in       in          in        in      in                in       in
factor required by shop        in       in          code      in      in                in       in
required factor is there       in       code        code      code    in                in       code
`;

/** `here` is the browser in which the user acts, at /account. Each of the others is another browser of theirs. */
const SESSIONS = `
                               here   /account  authorize  implicit  prompt=none  /device
nothing                        in     in        in         in        in           in
nothing, with a factor         in     in        in         in        in           in
disabled                       no     no        no         no        no           no
disabled, enabled              no     no        no         no        no           no
deleted                        no     no        no         no        no           no
renamed                        no     no        no         no        no           no
name passed on                 no     no        no         no        no           no
made again with its sub        no     no        no         no        no           no
password set by admin          no     no        no         no        no           no
password set by a link         no     no        no         no        no           no
password changed here          in     no        no         no        no           no
perennial admin user           no     no        no         no        no           no
password change required       in     in        change     change    ask          change
no longer admin                in     in        in         in        in           in
SQL: disabled                  no     no        no         no        no           no
SQL: disabled, tried, enabled  no     no        no         no        no           no
SQL: deleted                   no     no        no         no        no           no
SQL: name passed on            no     no        no         no        no           no
SQL: new password              no     no        no         no        no           no
SQL: no longer admin           in     in        in         in        in           in
signed out everywhere          no     no        no         no        no           no
/logout here                   no     in        in         in        in           in
end-session here               no     in        in         in        in           in
here ended from elsewhere      no     in        in         in        in           in
all others signed out          in     no        no         no        no           no
sessions expired               no     no        no         no        no           no
same user signs in here        in     in        in         in        in           in
other user signs in here       other  in        in         in        in           in
shop withdrawn here            in     in        in         in        in           in
shop's approvals deleted       in     in        in         in        in           in
shop's tokens deleted          in     in        in         in        in           in
factor turned on here          in     no        no         no        no           no
factor turned off here         in     no        no         no        no           no
factor reset by admin          no     no        no         no        no           no
factor demanded                no     no        no         no        no           no
authority lost                 in     in        barred     barred    barred       in
authority lost, given back     in     in        in         in        in           in
one of two authorities lost    in     in        in         in        in           in
SQL: authority lost            in     in        barred     barred    barred       in
list narrowed                  in     in        barred     barred    barred       in
list set, emptied              in     in        in         in        in           in
list set, with the user on it  in     in        in         in        in           in
list widened                   in     in        in         in        in           in
factor required by shop        in     in        enrol      enrol     ask          in
required factor is there       in     in        in         in        in           in
`;

/** The shop's codes and access tokens. Those that take a browser were got here. */
const CODES_AND_ACCESS_TOKENS = `
                               code  openid code  device code  introspection  /oauth/me  UserInfo  Spring's JWT
nothing                        in    in           in           in             in         in        in
nothing, with a factor         in    in           in           in             in         in        in
disabled                       no    no           no           no             no         no        no
disabled, enabled              no    no           no           no             no         no        no
deleted                        no    no           no           no             no         no        no
renamed                        no    no           no           no             no         no        no
name passed on                 no    no           no           no             no         no        no
made again with its sub        no    no           no           no             no         no        no
password set by admin          no    no           no           no             no         no        no
password set by a link         no    no           no           no             no         no        no
password changed here          no    no           no           no             no         no        no
perennial admin user           no    no           no           no             no         no        no
password change required       in    in           in           in             in         in        in
no longer admin                in    in           in           in             in         in        in
SQL: disabled                  no    no           no           in             bare       no        in
SQL: disabled, tried, enabled  no    no           no           in             in         in        in
SQL: deleted                   no    no           no           in             bare       no        in
SQL: name passed on            no    no           no           in             bare       no        in
SQL: new password              in    in           in           in             in         in        in
SQL: no longer admin           in    in           in           in             in         in        in
signed out everywhere          no    no           no           no             no         no        no
/logout here                   in    no           in           in             in         in        in
end-session here               in    no           in           in             in         in        in
here ended from elsewhere      in    no           in           in             in         in        in
all others signed out          in    in           in           in             in         in        in
sessions expired               in    in           in           in             in         in        in
same user signs in here        in    in           in           in             in         in        in
other user signs in here       in    no           in           in             in         in        in
shop withdrawn here            no    no           no           no             no         no        no
shop's approvals deleted       no    no           no           no             no         no        no
shop's tokens deleted          no    no           no           no             no         no        no
factor turned on here          in    in           in           in             in         in        in
factor turned off here         in    in           in           in             in         in        in
factor reset by admin          in    no           in           in             in         in        in
factor demanded                in    in           in           in             in         in        in
authority lost                 no    no           no           no             no         no        no
authority lost, given back     no    no           no           no             no         no        no
one of two authorities lost    in    in           in           in             in         in        in
SQL: authority lost            barred  barred     barred       in             bare       no        no
list narrowed                  no    no           no           no             no         no        no
list set, emptied              no    no           no           no             no         no        no
list set, with the user on it  in    in           in           in             in         in        in
list widened                   in    in           in           in             in         in        in
factor required by shop        in    in           in           in             in         in        in
required factor is there       in    in           in           in             in         in        in
`;

/** The shared ones and Spring's row-less JWT are the shop's, and the rotating ones the blog's. */
const REFRESHES = `
                               shared  shared openid  rotating  rotating openid  Spring's refresh
nothing                        in      in             in        in               in
nothing, with a factor         in      in             in        in               in
disabled                       no      no             no        no               no
disabled, enabled              no      no             no        no               no
deleted                        no      no             no        no               no
renamed                        no      no             no        no               no
name passed on                 no      no             no        no               no
made again with its sub        no      no             no        no               no
password set by admin          no      no             no        no               no
password set by a link         no      no             no        no               no
password changed here          no      no             no        no               no
perennial admin user           no      no             no        no               no
password change required       in      in             in        in               in
no longer admin                in      in             in        in               in
SQL: disabled                  no      no             no        no               no
SQL: disabled, tried, enabled  in      in             in        in               in
SQL: deleted                   no      no             no        no               no
SQL: name passed on            no      no             no        no               in
SQL: new password              in      in             in        in               in
SQL: no longer admin           in      in             in        in               in
signed out everywhere          no      no             no        no               no
/logout here                   in      in             in        in               in
end-session here               in      in             in        in               in
here ended from elsewhere      in      in             in        in               in
all others signed out          in      in             in        in               in
sessions expired               in      in             in        in               in
same user signs in here        in      in             in        in               in
other user signs in here       in      in             in        in               in
shop withdrawn here            no      no             in        in               no
shop's approvals deleted       no      no             in        in               no
shop's tokens deleted          no      no             in        in               no
factor turned on here          in      in             in        in               in
factor turned off here         in      in             in        in               in
factor reset by admin          in      in             in        in               in
factor demanded                in      in             in        in               in
authority lost                 no      no             in        in               no
authority lost, given back     no      no             in        in               no
one of two authorities lost    in      in             in        in               in
SQL: authority lost            barred  barred         in        in               barred
list narrowed                  no      no             in        in               no
list set, emptied              no      no             in        in               no
list set, with the user on it  in      in             in        in               in
list widened                   in      in             in        in               in
factor required by shop        in      in             in        in               in
required factor is there       in      in             in        in               in
`;

/** At the admin API. */
const ADMIN_TOKENS = `
                               console here  console elsewhere  admin by password
nothing                        in            in                 in
nothing, with a factor         in            in                 in
disabled                       401           401                401
disabled, enabled              401           401                401
deleted                        401           401                401
renamed                        401           401                401
name passed on                 401           401                401
made again with its sub        401           401                401
password set by admin          401           401                401
password set by a link         401           401                401
password changed here          401           401                401
perennial admin user           401           401                401
password change required       in            in                 in
no longer admin                403           403                403
SQL: disabled                  401/403       401/403            401/403
SQL: disabled, tried, enabled  401           401                in
SQL: deleted                   401/403       401/403            401/403
SQL: name passed on            401/403       401/403            401/403
SQL: new password              401           401                in
SQL: no longer admin           403           403                403
signed out everywhere          401           401                401
/logout here                   401           in                 in
end-session here               401           in                 in
here ended from elsewhere      401           in                 in
all others signed out          in            401                in
sessions expired               401           401                in
same user signs in here        in            in                 in
other user signs in here       401           in                 in
shop withdrawn here            in            in                 in
shop's approvals deleted       in            in                 in
shop's tokens deleted          in            in                 in
factor turned on here          in            401                in
factor turned off here         in            401                in
factor reset by admin          401           401                in
factor demanded                401           401                in
authority lost                 in            in                 in
authority lost, given back     in            in                 in
one of two authorities lost    in            in                 in
SQL: authority lost            in            in                 in
list narrowed                  in            in                 in
list set, emptied              in            in                 in
list set, with the user on it  in            in                 in
list widened                   in            in                 in
factor required by shop        in            in                 in
required factor is there       in            in                 in
`;

/** Whether an app gets a logout token for a browser, once every way in has been tried. The lapsed one never comes back. */
const APPS_TOLD = `
                               shop here  shop elsewhere  shop lapsed  blog here
nothing                        quiet      quiet           quiet        quiet
nothing, with a factor         quiet      quiet           quiet        quiet
disabled                       told       told            told         told
disabled, enabled              told       told            told         told
deleted                        told       told            told         told
renamed                        told       told            told         told
name passed on                 told       told            told         told
made again with its sub        told       told            told         told
password set by admin          told       told            told         told
password set by a link         told       told            told         told
password changed here          told       told            told         told
perennial admin user           told       told            told         told
password change required       quiet      quiet           quiet        quiet
no longer admin                quiet      quiet           quiet        quiet
SQL: disabled                  told       told            quiet        told
SQL: disabled, tried, enabled  told       told            quiet        told
SQL: deleted                   told       told            quiet        told
SQL: name passed on            told       told            quiet        told
SQL: new password              told       told            quiet        told
SQL: no longer admin           quiet      quiet           quiet        quiet
signed out everywhere          told       told            told         told
/logout here                   told       quiet           quiet        told
end-session here               told       quiet           quiet        told
here ended from elsewhere      told       quiet           quiet        told
all others signed out          quiet      told            told         quiet
sessions expired               quiet      quiet           quiet        quiet
same user signs in here        quiet      quiet           quiet        quiet
other user signs in here       told       quiet           quiet        told
shop withdrawn here            told       told            told         quiet
shop's approvals deleted       told       told            told         quiet
shop's tokens deleted          told       told            told         quiet
factor turned on here          quiet      told            told         quiet
factor turned off here         quiet      told            told         quiet
factor reset by admin          told       told            told         told
factor demanded                told       told            quiet        told
authority lost                 told       told            told         quiet
authority lost, given back     told       told            told         quiet
one of two authorities lost    quiet      quiet           quiet        quiet
SQL: authority lost            quiet      quiet           quiet        quiet
list narrowed                  told       told            told         quiet
list set, emptied              told       told            told         quiet
list set, with the user on it  quiet      quiet           quiet        quiet
list widened                   quiet      quiet           quiet        quiet
factor required by shop        quiet      quiet           quiet        quiet
required factor is there       quiet      quiet           quiet        quiet
`;

/** Another user of the same shop. */
const BYSTANDER = `
                               their session  their refresh  their shop
nothing                        in             in             quiet
nothing, with a factor         in             in             quiet
disabled                       in             in             quiet
disabled, enabled              in             in             quiet
deleted                        in             in             quiet
renamed                        in             in             quiet
name passed on                 in             in             quiet
made again with its sub        in             in             quiet
password set by admin          in             in             quiet
password set by a link         in             in             quiet
password changed here          in             in             quiet
perennial admin user           in             in             quiet
password change required       in             in             quiet
no longer admin                in             in             quiet
SQL: disabled                  in             in             quiet
SQL: disabled, tried, enabled  in             in             quiet
SQL: deleted                   in             in             quiet
SQL: name passed on            in             in             quiet
SQL: new password              in             in             quiet
SQL: no longer admin           in             in             quiet
signed out everywhere          in             in             quiet
/logout here                   in             in             quiet
end-session here               in             in             quiet
here ended from elsewhere      in             in             quiet
all others signed out          in             in             quiet
sessions expired               no             in             quiet
same user signs in here        in             in             quiet
other user signs in here       in             in             quiet
shop withdrawn here            in             in             quiet
shop's approvals deleted       in             in             quiet
shop's tokens deleted          in             in             quiet
factor turned on here          in             in             quiet
factor turned off here         in             in             quiet
factor reset by admin          in             in             quiet
factor demanded                in             in             quiet
authority lost                 in             in             quiet
authority lost, given back     in             in             quiet
one of two authorities lost    in             in             quiet
SQL: authority lost            in             in             quiet
list narrowed                  in             in             quiet
list set, emptied              in             in             quiet
list set, with the user on it  in             in             quiet
list widened                   in             in             quiet
factor required by shop        in             in             quiet
required factor is there       in             in             quiet
`;

export const EXPECTED = [
  LOGINS,
  SESSIONS,
  CODES_AND_ACCESS_TOKENS,
  REFRESHES,
  ADMIN_TOKENS,
  APPS_TOLD,
  BYSTANDER,
];
