package muster.coordinator.boot;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Base64;
import muster.coordinator.MusterException;
import muster.coordinator.plan.YamlSyntax;
import muster.protocol.util.Digests;
import muster.protocol.util.Text;

/** Puts Muster's script beside the user's own user data. Theirs is a part of its own, unchanged, so that none of its keys can clash. */
final class OwnUserData {
    private static final String CLOUD_CONFIG = "#cloud-config";

    private OwnUserData() {}

    /** cloud-init would warn of such a part. */
    static boolean isEmpty(String given) {
        return given.lines().map(String::strip).allMatch(line -> line.isEmpty() || line.equals(CLOUD_CONFIG));
    }

    static String beside(String script, String given) {
        String own = given.replaceFirst("\\A\uFEFF", "").replaceFirst("\\A(?:[ \\t]*\\R)+", "");
        String type = "text/cloud-config";
        if (own.startsWith("#!")) {
            type = "text/x-shellscript";
        } else if (own.matches("(?is)## *template: *jinja.*")) {
            type = "text/jinja2";
        } else if (own.matches(
                "(?is)(#include|#cloud-boothook|#part-handler|#cloud-config-|content-type:|mime-version:).*")) {
            throw refusal(
                    "it is another kind of user data. Put the output of `--format shell` in your own MIME archive");
        } else {
            YamlSyntax.faultIn(given).ifPresent(fault -> {
                throw refusal(fault);
            });
            // Terraform's yamlencode gives no such line.
            own = own.startsWith(CLOUD_CONFIG) ? own : CLOUD_CONFIG + "\n" + own;
        }
        String boundary = "muster-" + Digests.hex(own.getBytes(UTF_8)).substring(0, 16);
        // Scripts run in the order of their names, runcmd among them.
        return "Content-Type: multipart/mixed; boundary=\"" + boundary + "\"\nMIME-Version: 1.0\n"
                + part(boundary, type, "own", own)
                + part(boundary, "text/x-shellscript", "00-muster", script)
                + "\n--" + boundary + "--\n";
    }

    /** cloud-init reads an archive as ASCII. */
    private static String part(String boundary, String type, String name, String text) {
        boolean plain = text.chars().allMatch(character -> character < 128 && character != '\r');
        return "\n--" + boundary + "\nContent-Type: " + type + "; charset=\"utf-8\"\n"
                + "Content-Disposition: attachment; filename=\"" + name + "\"\n"
                + (plain
                        ? "\n" + text
                        : "Content-Transfer-Encoding: base64\n\n"
                                + Base64.getMimeEncoder(76, new byte[] {'\n'}).encodeToString(text.getBytes(UTF_8)));
    }

    private static MusterException refusal(String why) {
        return MusterException.usage(Text.printable("--cloud-config takes a cloud-config or a script, and " + why));
    }
}
