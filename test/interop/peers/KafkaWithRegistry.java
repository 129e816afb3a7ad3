import java.io.File;
import java.net.URL;
import java.net.URLClassLoader;

/** Apicurio's registry from the class path, and beside it Kafka in a class loader of its own, since their libraries clash. */
public class KafkaWithRegistry {
  static void start(ClassLoader loader, String main, String... args) {
    Thread thread = new Thread(() -> {
      try {
        loader.loadClass(main).getMethod("main", String[].class).invoke(null, (Object) args);
      } catch (ReflectiveOperationException error) {
        error.printStackTrace();
        Runtime.getRuntime().halt(1);
      }
    });
    thread.setContextClassLoader(loader);
    thread.start();
  }

  /** Takes the folder of Kafka's jars, and the broker's settings. */
  public static void main(String[] args) throws Exception {
    File[] jars = new File(args[0]).listFiles();
    URL[] urls = new URL[jars.length];
    for (int index = 0; index < jars.length; index++) urls[index] = jars[index].toURI().toURL();
    start(ClassLoader.getSystemClassLoader(), "io.quarkus.runner.GeneratedMain");
    start(new URLClassLoader(urls, ClassLoader.getPlatformClassLoader()), "kafka.Kafka", args[1]);
  }
}
