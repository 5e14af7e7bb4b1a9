/** Everything that derives from the one key: the certificate authority, enrolment tokens and sealing. */
@NullMarked
package muster.coordinator.pki;

import org.jspecify.annotations.NullMarked;
